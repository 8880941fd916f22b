//! `snaptree cat`.

use std::io::{self, ErrorKind, IsTerminal, Write};

use super::file_args;
use super::opened::Opened;
use super::outcome::{Failure, Outcome, Status, warn};
use crate::cancel::Cancel;
use crate::forest::Assurance;
use crate::text;
use crate::view::{CopyError, EntryPath, FileVersion};

/// Prints the bytes of one file. To a terminal, it prints only text.
pub(super) fn print(opened: &Opened, args: &file_args::Cat, out: &mut impl Write) -> Outcome {
    let view = &opened.view;
    let location = opened.location.clone();
    let ix = view.forest.lookup(&args.id)?;
    let file = match FileVersion::at(view, ix, EntryPath::typed(args.path.as_encoded_bytes())) {
        Ok(file) => file,
        Err(reason) => return Err(Failure::NoFile(location, reason.into())),
    };
    let copied = if io::stdout().is_terminal() {
        copy_text(&file, out)
    } else {
        file.copy_to(out, &Cancel::default())
    };
    match copied {
        Ok(Assurance::Checked) => {}
        Ok(Assurance::Unchecked(reason)) => {
            out.flush()?;
            warn(format_args!(
                "{location}: note: the bytes of {} could not be checked: {reason}",
                file.path
            ));
        }
        Err(CopyError::Write(error)) if error.kind() == ErrorKind::InvalidData => {
            return Err(Failure::NoText(file.path));
        }
        Err(CopyError::Write(error)) => return Err(error.into()),
        Err(error) => return Err(Failure::Copy(location, error.into())),
    }
    Ok(Status::Clean)
}

fn copy_text(file: &FileVersion, out: &mut impl Write) -> Result<Assurance, CopyError> {
    let mut only_text = OnlyText {
        out,
        unfinished: Vec::new(),
    };
    let assurance = file.copy_to(&mut only_text, &Cancel::default())?;
    if !only_text.unfinished.is_empty() {
        return Err(CopyError::Write(ErrorKind::InvalidData.into()));
    }
    Ok(assurance)
}

/// A writer that fails with `InvalidData` before it passes on anything that a terminal would act on.
struct OnlyText<W> {
    out: W,
    /// The start of a character or of a line ending, whose rest is still to come.
    unfinished: Vec<u8>,
}

impl<W: Write> Write for OnlyText<W> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.unfinished.extend_from_slice(bytes);
        let whole = match str::from_utf8(&self.unfinished) {
            Ok(text) => text.strip_suffix('\r').unwrap_or(text).len(),
            Err(error) if error.error_len().is_none() => error.valid_up_to(),
            Err(_) => return Err(ErrorKind::InvalidData.into()),
        };
        let text = String::from_utf8_lossy(&self.unfinished[..whole]);
        if text
            .lines()
            .any(|line| line.contains(|c| c != '\t' && text::is_control(c)))
        {
            return Err(ErrorKind::InvalidData.into());
        }
        self.out.write_all(text.as_bytes())?;
        self.unfinished.drain(..whole);
        Ok(bytes.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        self.out.flush()
    }
}

#[test]
fn text_passes_wherever_it_is_cut_and_nothing_else_does() {
    for (bytes, is_text) in [
        ("é\tü\r\n日本\n".as_bytes(), true),
        (b"a\x1b[2J", false),
        (b"a\rb", false),
        (b"caf\xe9\n", false),
        ("\u{9b}1m".as_bytes(), false),
    ] {
        for cut in 0..bytes.len() {
            let mut only_text = OnlyText {
                out: Vec::new(),
                unfinished: Vec::new(),
            };
            let outcome = only_text
                .write_all(&bytes[..cut])
                .and_then(|()| only_text.write_all(&bytes[cut..]));
            assert_eq!(outcome.is_ok(), is_text, "{bytes:?} at {cut}");
            assert_eq!(only_text.out == bytes, is_text);
        }
    }
}
