//! Ending a command by a signal without leaving a child running, or the terminal without echo.

use std::ffi::c_int;
use std::{fs, thread};

use signal_hook::consts::{SIGHUP, SIGINT, SIGQUIT, SIGTERM};
use signal_hook::iterator::Signals;
use signal_hook::low_level;

use crate::source::Console;

/// From now on, a fatal signal cancels the load before it ends the program.
pub(super) fn cancel_before_ending(console: Console) {
    let ignored = ignored_signals().unwrap_or(0);
    let fatal = [SIGTERM, SIGINT, SIGHUP, SIGQUIT]
        .into_iter()
        .filter(|&signal| !has_signal(ignored, signal));
    if let Ok(mut signals) = Signals::new(fatal) {
        thread::spawn(move || {
            for signal in signals.forever() {
                console.cancel();
                _ = low_level::emulate_default_handler(signal);
            }
        });
    }
}

fn has_signal(mask: u64, signal: c_int) -> bool {
    mask >> (signal - 1) & 1 == 1
}

/// One bit for each signal that the process ignores, as it does SIGHUP under `nohup`.
fn ignored_signals() -> Option<u64> {
    let status = fs::read_to_string("/proc/self/status").ok()?;
    let mask = status
        .lines()
        .find_map(|line| line.strip_prefix("SigIgn:"))?;
    u64::from_str_radix(mask.trim(), 16).ok()
}
