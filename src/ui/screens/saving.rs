//! The overlay that is shown while a version of a file is saved.

use std::fs::File;
use std::io::{self, Write};

use ratatui::buffer::Buffer;
use ratatui::layout::Rect;

use super::pending::Pending;
use crate::error::ReadError;
use crate::forest::Assurance;
use crate::progress::{Progress, Work};
use crate::ui::keys::Action;
use crate::ui::save::NewFile;
use crate::ui::screen::{Hint, Hits, Notice, Reply, Screen};
use crate::ui::widgets::theme;
use crate::units::Bytes;
use crate::view::{CopyError, FileVersion, Needle, Session};

/// Closing it gives the saving up, and leaves no file.
pub(crate) struct Saving {
    target: NewFile,
    pending: Option<Pending<Result<Assurance, CopyError>>>,
}

impl Saving {
    pub(crate) fn start(file: FileVersion, target: NewFile) -> Self {
        let out = target.file.try_clone();
        let pending =
            Pending::start(move |work| write(&file, out.map_err(CopyError::Write)?, work));
        Self {
            target,
            pending: Some(pending),
        }
    }

    fn finish(&mut self, written: Result<Assurance, CopyError>) -> Notice {
        let path = self.target.path.clone();
        let kept = match written {
            Ok(assurance) => self.target.keep().map(|()| assurance),
            Err(CopyError::Write(error)) => Err(ReadError::from(error)),
            Err(error) => return Notice::error(format_args!("Nothing was saved: {error}")),
        };
        match kept {
            Ok(Assurance::Checked) => Notice::info(format_args!("Saved as {}", path.display())),
            Ok(Assurance::Unchecked(reason)) => Notice::error(format_args!(
                "Saved as {}, but its bytes could not be checked: {reason}",
                path.display()
            )),
            Err(error) => Notice::error(format_args!("Nothing was saved: {}", error.in_file(path))),
        }
    }
}

fn write(file: &FileVersion, out: File, work: &Work) -> Result<Assurance, CopyError> {
    work.progress.begin(None, file.size().map(Bytes::get));
    let mut counting = Counting {
        out,
        progress: &work.progress,
    };
    let assurance = file.copy_to(&mut counting, &work.cancel)?;
    // A full disk may show only now.
    counting.out.sync_all().map_err(CopyError::Write)?;
    Ok(assurance)
}

struct Counting<'a> {
    out: File,
    progress: &'a Progress,
}

impl Write for Counting<'_> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        let len = self.out.write(bytes)?;
        self.progress.advance(len as u64);
        Ok(len)
    }

    fn flush(&mut self) -> io::Result<()> {
        self.out.flush()
    }
}

impl Screen for Saving {
    fn draw(&mut self, _: &mut Session, area: Rect, buf: &mut Buffer) {
        let inner = theme::pane(&self.target.path.to_string_lossy(), true, area, buf);
        if let Some(pending) = &self.pending {
            pending.draw("Saving", inner, buf);
        }
    }

    fn act(&mut self, _: &mut Session, action: Action) -> Reply {
        match action {
            Action::Back => Reply::Abandon(Notice::info("Nothing was saved")),
            Action::Help => Reply::Ignored,
            // Whatever covered this screen would keep it from finishing.
            _ => Reply::Done,
        }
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
            Some(written) => Reply::Abandon(self.finish(written)),
            None => Reply::Done,
        }
    }
}
