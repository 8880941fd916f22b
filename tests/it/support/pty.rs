//! A program in a pseudo-terminal, and what its screen shows.
//!
//! The screenshot example and the benchmark use this file too.
#![allow(dead_code, reason = "each user needs a different part")]

use std::io::Write;
use std::sync::mpsc::{self, Receiver, RecvTimeoutError};
use std::time::{Duration, Instant};

use portable_pty::{Child, CommandBuilder, MasterPty, PtySize, native_pty_system};

/// Only a program that is stuck takes this long.
const PATIENCE: Duration = Duration::from_secs(60);

pub(crate) struct Pty {
    master: Box<dyn MasterPty + Send>,
    keyboard: Box<dyn Write + Send>,
    child: Reaped,
    output: Receiver<(Instant, Vec<u8>)>,
    parser: vt100::Parser,
    initial_modes: String,
    /// Every byte that the program has written.
    pub(crate) raw: Vec<u8>,
    /// When the program was started, and when the last of `raw` arrived.
    pub(crate) started: Instant,
    pub(crate) heard: Instant,
}

struct Reaped(Box<dyn Child + Send + Sync>);

impl Drop for Reaped {
    fn drop(&mut self) {
        if let Ok(None) = self.0.try_wait() {
            _ = self.0.kill();
            _ = self.0.wait();
        }
    }
}

impl Pty {
    pub(crate) fn spawn(mut command: CommandBuilder, cols: u16, rows: u16) -> Self {
        let pair = native_pty_system()
            .openpty(PtySize {
                rows,
                cols,
                ..PtySize::default()
            })
            .unwrap();
        let initial_modes = format!("{:?}", pair.master.get_termios());
        command.env("TERM", "xterm-256color");
        command.env("TZ", "UTC");
        command.env_remove("NO_COLOR");

        let mut reader = pair.master.try_clone_reader().unwrap();
        let (sender, output) = mpsc::channel();
        std::thread::spawn(move || {
            let mut chunk = [0; 16 * 1024];
            while let Ok(len @ 1..) = reader.read(&mut chunk) {
                if sender
                    .send((Instant::now(), chunk[..len].to_vec()))
                    .is_err()
                {
                    break;
                }
            }
        });
        let parser = vt100::Parser::new(rows.try_into().unwrap(), cols.try_into().unwrap(), 0);
        let keyboard = pair.master.take_writer().unwrap();
        let started = Instant::now();
        let child = Reaped(pair.slave.spawn_command(command).unwrap());
        Self {
            master: pair.master,
            keyboard,
            child,
            output,
            parser,
            initial_modes,
            raw: Vec::new(),
            started,
            heard: started,
        }
    }

    pub(crate) fn pid(&self) -> u32 {
        self.child.0.process_id().unwrap()
    }

    pub(crate) fn screen(&self) -> &vt100::Screen {
        self.parser.screen()
    }

    pub(crate) fn send(&mut self, keys: &str) -> &mut Self {
        self.keyboard.write_all(keys.as_bytes()).unwrap();
        self
    }

    /// Takes in the next output. Returns false once there will be no more.
    #[track_caller]
    fn read(&mut self, deadline: Instant) -> bool {
        match self
            .output
            .recv_timeout(deadline.saturating_duration_since(Instant::now()))
        {
            Ok((arrived, chunk)) => {
                self.heard = arrived;
                self.parser.process(&chunk);
                self.raw.extend(chunk);
                true
            }
            Err(RecvTimeoutError::Disconnected) => false,
            Err(RecvTimeoutError::Timeout) => {
                panic!("the program is stuck at:\n{}", self.screen().contents())
            }
        }
    }

    #[track_caller]
    pub(crate) fn wait_until(&mut self, ready: impl Fn(&Self) -> bool) -> &mut Self {
        let deadline = Instant::now() + PATIENCE;
        while !ready(self) {
            assert!(
                self.read(deadline),
                "the program ended at:\n{}",
                self.screen().contents()
            );
        }
        self
    }

    #[track_caller]
    pub(crate) fn wait_for(&mut self, text: &str) -> &mut Self {
        self.wait_until(|pty| pty.screen().contents().contains(text))
    }

    /// Waits for the end of the program and returns its status.
    #[track_caller]
    pub(crate) fn finish(&mut self) -> portable_pty::ExitStatus {
        let deadline = Instant::now() + PATIENCE;
        while self.read(deadline) {}
        self.child.0.wait().unwrap()
    }

    /// Whether screen, cursor, mouse and line discipline are as a shell expects them.
    pub(crate) fn is_restored(&self) -> bool {
        let screen = self.screen();
        !screen.alternate_screen()
            && !screen.hide_cursor()
            && !screen.bracketed_paste()
            && screen.mouse_protocol_mode() == vt100::MouseProtocolMode::None
            && format!("{:?}", self.master.get_termios()) == self.initial_modes
    }

    /// Closes the terminal under the program. `key` must make it print, to wake our reader.
    pub(crate) fn hang_up(self, key: &str) -> Option<portable_pty::ExitStatus> {
        let Self {
            master,
            mut keyboard,
            mut child,
            output,
            ..
        } = self;
        drop(output);
        keyboard.write_all(key.as_bytes()).unwrap();
        drop((master, keyboard));
        let deadline = Instant::now() + PATIENCE;
        while child.0.try_wait().unwrap().is_none() && Instant::now() < deadline {
            std::thread::sleep(Duration::from_millis(10));
        }
        child.0.try_wait().unwrap()
    }
}
