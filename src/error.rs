//! Why a source, or a part of one, could not be read.

use std::fmt;
use std::io::{self, ErrorKind};
use std::path::{Path, PathBuf};

use rustix::io::Errno;

use crate::text;

/// Where in a file something went wrong.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Place {
    Offset(usize),
    Line(u64),
}

/// A failure to read: which file, where, and why. Each reader has its own type of cause.
#[derive(Debug)]
pub(crate) struct ReadError {
    file: Option<PathBuf>,
    place: Option<Place>,
    cause: Box<dyn std::error::Error + Send + Sync>,
}

pub(crate) type Result<T, E = ReadError> = std::result::Result<T, E>;

impl ReadError {
    pub(crate) fn at_offset(offset: usize, cause: impl Into<Self>) -> Self {
        Self::at(Place::Offset(offset), cause)
    }

    pub(crate) fn at_line(line: u64, cause: impl Into<Self>) -> Self {
        Self::at(Place::Line(line), cause)
    }

    fn at(place: Place, cause: impl Into<Self>) -> Self {
        let mut error = cause.into();
        error.place.get_or_insert(place);
        error
    }

    pub(crate) fn is<E: std::error::Error + 'static>(&self) -> bool {
        self.cause.is::<E>()
    }

    /// Gives the cause, if it is of this type.
    pub(crate) fn cause<E: std::error::Error + 'static>(&self) -> Option<&E> {
        self.cause.downcast_ref()
    }

    fn io_kind(&self) -> Option<ErrorKind> {
        let errno = self.cause::<Errno>().map(|errno| errno.kind());
        errno.or_else(|| Some(self.cause::<io::Error>()?.kind()))
    }

    /// Whether the file may well be sound, and this user may not read it.
    pub(crate) fn is_denied(&self) -> bool {
        self.io_kind() == Some(ErrorKind::PermissionDenied)
    }

    pub(crate) fn is_not_found(&self) -> bool {
        self.io_kind() == Some(ErrorKind::NotFound)
    }

    /// Names the file, unless a step closer to the cause already has.
    pub(crate) fn in_file(mut self, file: impl AsRef<Path>) -> Self {
        self.file.get_or_insert_with(|| file.as_ref().to_owned());
        self
    }
}

impl<E: std::error::Error + Send + Sync + 'static> From<E> for ReadError {
    fn from(cause: E) -> Self {
        Self {
            file: None,
            place: None,
            cause: Box::new(cause),
        }
    }
}

impl fmt::Display for ReadError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        if let Some(file) = &self.file {
            write!(f, "{}: ", text::masked(&file.to_string_lossy()))?;
        }
        match self.place {
            Some(Place::Offset(offset)) => write!(f, "offset {offset}: ")?,
            Some(Place::Line(line)) => write!(f, "line {line}: ")?,
            None => {}
        }
        if self.is_denied() {
            return f.write_str("permission denied (try sudo, or run as its owner)");
        }
        // The system's wording is enough; "(os error 2)" adds nothing for a reader.
        let cause = self.cause.to_string();
        f.write_str(
            cause
                .rsplit_once(" (os error ")
                .map_or(&cause, |(words, _)| words),
        )
    }
}
