//! What the explorer is started with.

use crate::error::Result;
use crate::parallel;
use crate::source::{Context, Request};
use crate::ui::Look;
use crate::units::Clock;
use crate::view::{DailyRule, Expectation, Query, Session, View};

#[derive(Clone)]
pub(crate) struct Settings {
    pub request: Request,
    pub rule: DailyRule,
    pub clock: Clock,
    pub query: Query,
    pub expectations: Vec<Expectation>,
    pub look: Look,
    pub mouse: bool,
    /// Whether to reload when the source changes.
    pub watch: bool,
}

impl Settings {
    /// Reads the source, and makes the session that the first frame is drawn from.
    pub(crate) fn load(&self, context: &Context) -> Result<Box<Session>> {
        let (source, ()) = parallel::join(|| self.request.load(context), || self.clock.prepare());
        let source = source?;
        let view = View::new(source.forest, self.rule);
        let session = Session::new(view, source.format, self.clock.clone(), self.query.clone());
        Ok(Box::new(session.expecting(self.expectations.clone())))
    }
}
