//! From a goal to marks.

use ratatui::buffer::Buffer;
use ratatui::layout::Rect;

use super::pending::Pending;
use crate::text::counted;
use crate::ui::keys::Action;
use crate::ui::screen::{Hint, Hits, Notice, Reply, Screen};
use crate::ui::widgets::theme;
use crate::view::{Goal, Needle, NoPlan, Plan, Session, View};

/// The overlay that is shown while a plan is worked out.
pub(crate) struct Planning {
    goal: Goal,
    pending: Option<Pending<Result<Plan, NoPlan>>>,
}

impl Planning {
    /// Starts to plan for a goal. The plan keeps the snapshots that the filter hides.
    pub(crate) fn start(session: &Session, goal: Goal) -> Self {
        let view = session.view.clone();
        let query = session.outline.query().clone();
        let clock = session.clock.clone();
        let own_goal = goal.clone();
        let pending = Pending::start(move |work| Plan::of(&view, &own_goal, &query, &clock, work));
        Self {
            goal,
            pending: Some(pending),
        }
    }
}

impl Screen for Planning {
    fn draw(&mut self, _: &mut Session, area: Rect, buf: &mut Buffer) {
        if let Some(pending) = &self.pending {
            pending.draw("Planning", theme::pane("Plan", true, area, buf), buf);
        }
    }

    fn act(&mut self, _: &mut Session, _: Action) -> Reply {
        Reply::Ignored
    }

    fn hints(&self, _: &Session) -> Vec<Hint> {
        vec![(Action::Back, "cancel")]
    }

    fn hits(&self, _: &Session, _: &Needle) -> Hits {
        Hits::default()
    }

    fn is_waiting(&self) -> bool {
        true
    }

    fn poll(&mut self) -> Reply {
        match Pending::finish(&mut self.pending) {
            Some(Ok(plan)) => match plan.shortfall() {
                Some(shortfall) => Reply::Abandon(Notice::error(shortfall)),
                None => Reply::Follow(Box::new(plan)),
            },
            Some(Err(reason)) => Reply::Abandon(Notice::error(format_args!("No plan: {reason}"))),
            None => Reply::Done,
        }
    }

    fn reloaded(&mut self, session: &Session, _: &View) -> Result<(), Notice> {
        *self = Self::start(session, self.goal.clone());
        Ok(())
    }
}

/// What to say once a plan has become the marks.
pub(crate) fn announce(session: &Session, plan: &Plan) -> Notice {
    let mut words = match (plan.remove.len(), plan.is_optimal) {
        (0, _) => "The plan keeps every snapshot".into(),
        (count, Some(true)) => {
            format!("Marked {}, the fewest possible", counted(count, "snapshot"))
        }
        (count, _) => format!("Marked {}", counted(count, "snapshot")),
    };
    if session.outline.query().is_filtered() {
        words += ", within the filter";
    }
    if !plan.remove.is_empty() && session.view.forest.capabilities.removal.is_some() {
        let key = Action::Review.key_name();
        words += &format!(". {key} shows what goes, and the commands");
    }
    for note in &plan.notes {
        words += &format!(". Note: {note}");
    }
    Notice::info(words)
}
