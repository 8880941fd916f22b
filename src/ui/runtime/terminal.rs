//! Taking over the terminal, and giving it back however the program ends.

use std::io::{self, BufWriter, Stdout};
use std::mem::ManuallyDrop;
use std::sync::atomic::{AtomicBool, Ordering};
use std::{panic, process};

use crossterm::clipboard::CopyToClipboard;
use crossterm::event::{DisableBracketedPaste, EnableBracketedPaste};
use crossterm::style::Print;
use crossterm::terminal::{self, EnterAlternateScreen, LeaveAlternateScreen};
use crossterm::{cursor, execute};
use ratatui::Frame;
use ratatui::backend::CrosstermBackend;
use rustix::termios::{self, InputModes, LocalModes, OptionalActions};

/// The status with which Rust programs end after a panic.
const PANICKED: i32 = 101;
/// Clicks and the wheel. crossterm's own command also asks for every movement of the pointer.
const MOUSE_ON: &str = "\x1b[?1000h\x1b[?1006h";
const MOUSE_OFF: &str = "\x1b[?1006l\x1b[?1000l";

/// Whether there is anything for [`restore`] to undo. The panic hook needs it too.
static ENTERED: AtomicBool = AtomicBool::new(false);

/// The terminal in full-screen mode, for as long as this lives.
pub(super) struct Terminal {
    /// Never dropped: ratatui would show the cursor, which [`restore`] does too, and on a
    /// terminal that has gone away it panics while reporting that it could not.
    inner: ManuallyDrop<ratatui::Terminal<CrosstermBackend<BufWriter<Stdout>>>>,
    mouse: bool,
}

impl Terminal {
    /// Leaves the terminal as it is until [`Self::enter`].
    pub(super) fn new(mouse: bool) -> io::Result<Self> {
        let report = panic::take_hook();
        panic::set_hook(Box::new(move |info| {
            restore();
            report(info);
            // After a panic on another thread the event loop would go on, on a restored terminal.
            process::exit(PANICKED);
        }));
        // A frame goes out in one write, so that it never shows half drawn.
        let backend = CrosstermBackend::new(BufWriter::with_capacity(64 * 1024, io::stdout()));
        Ok(Self {
            inner: ManuallyDrop::new(ratatui::Terminal::new(backend)?),
            mouse,
        })
    }

    /// Sets the terminal up, whatever state a shell has left it in.
    pub(super) fn enter(&mut self) -> io::Result<()> {
        terminal::disable_raw_mode()?;
        terminal::enable_raw_mode()?;
        ENTERED.store(true, Ordering::SeqCst);
        let mouse = if self.mouse { MOUSE_ON } else { "" };
        execute!(
            io::stdout(),
            EnterAlternateScreen,
            EnableBracketedPaste,
            Print(mouse)
        )?;
        self.repaint()
    }

    /// Makes the system stop a background child that writes to the terminal, as it does one that
    /// reads. It is on only while a child of ours runs, since it stops the user's other jobs too.
    pub(super) fn stop_writers(&mut self, is_on: bool) -> io::Result<()> {
        let mut modes = termios::tcgetattr(io::stdout())?;
        modes.local_modes.set(LocalModes::TOSTOP, is_on);
        // A child may copy these modes before it is stopped, and Enter must end its line even so.
        modes.input_modes.set(InputModes::ICRNL, is_on);
        Ok(termios::tcsetattr(
            io::stdout(),
            OptionalActions::Now,
            &modes,
        )?)
    }

    pub(super) fn leave(&mut self) {
        restore();
    }

    /// Makes the next frame write every cell. Unlike `clear`, it needs no answer from the terminal.
    pub(super) fn repaint(&mut self) -> io::Result<()> {
        let size = self.inner.size()?;
        self.inner.resize(size.into())
    }

    pub(super) fn copy(&mut self, text: &str) -> io::Result<()> {
        execute!(io::stdout(), CopyToClipboard::to_clipboard_from(text))
    }

    pub(super) fn draw(&mut self, paint: impl FnOnce(&mut Frame)) -> io::Result<()> {
        self.inner.draw(paint).map(drop)
    }
}

impl Drop for Terminal {
    fn drop(&mut self) {
        restore();
    }
}

/// Each step is tried even if another fails, and errors are dropped: there is no way to show them.
fn restore() {
    if ENTERED.swap(false, Ordering::SeqCst) {
        _ = execute!(
            io::stdout(),
            Print(MOUSE_OFF),
            DisableBracketedPaste,
            LeaveAlternateScreen,
            cursor::Show
        );
        _ = terminal::disable_raw_mode();
    }
}

#[cfg(test)]
mod tests {
    use portable_pty::{CommandBuilder, PtySize, native_pty_system};

    use super::*;

    const IN_PTY: &str = "SNAPTREE_TEST_IN_PTY";

    /// Runs a second copy of itself in a pty, and that copy panics.
    #[test]
    fn a_panic_is_reported_on_a_restored_terminal() {
        if std::env::var_os(IN_PTY).is_some() {
            color_eyre::install().unwrap();
            let mut terminal = Terminal::new(true).unwrap();
            terminal.enter().unwrap();
            _ = std::thread::spawn(|| panic!("on purpose")).join();
            return;
        }
        let pty = native_pty_system().openpty(PtySize::default()).unwrap();
        let modes = pty.master.get_termios();
        let mut command = CommandBuilder::new(std::env::current_exe().unwrap());
        command.args(["--nocapture", "a_panic_is_reported_on_a_restored_terminal"]);
        command.env(IN_PTY, "1");
        let mut child = pty.slave.spawn_command(command).unwrap();
        drop(pty.slave);
        let mut output = Vec::new();
        _ = pty
            .master
            .try_clone_reader()
            .unwrap()
            .read_to_end(&mut output);

        let output = String::from_utf8_lossy(&output);
        let (_, after_leaving) = output.split_once("\x1b[?1049l").unwrap();
        assert!(after_leaving.contains("on purpose"), "{output}");
        assert_eq!(child.wait().unwrap().exit_code(), 101);
        assert_eq!(pty.master.get_termios(), modes);
    }
}
