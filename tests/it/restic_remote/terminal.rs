//! Questions, progress and Ctrl-c while restic is at work.

use std::fs;
use std::time::{Duration, Instant};

use super::site::{SFTP, Site};

/// As ssh asks for a password.
const ASK: &str = "exec 3<>/dev/tty; stty -echo <&3; printf 'ssh asks (%s): ' $(wc -l < calls) >&3
    read word <&3; stty echo <&3; echo >&3; [ $word = sesame ] || exit 1";

/// Waits for the end of each process whose number is in the file `pids`.
fn wait_for_ends(site: &Site) {
    let deadline = Instant::now() + Duration::from_secs(60);
    for pid in site.read("pids").split_whitespace() {
        while fs::read_to_string(format!("/proc/{pid}/stat"))
            .is_ok_and(|stat| !stat.contains(") Z"))
        {
            assert!(Instant::now() < deadline, "{pid} is still running");
            std::thread::sleep(Duration::from_millis(20));
        }
    }
}

#[test]
fn the_password_is_typed_once_and_serves_a_reload() {
    let Some(site) = Site::of("v2-nightly") else {
        return;
    };
    let password = site.read("password");
    let mut pty = site.pty(&format!("unset RESTIC_PASSWORD_FILE; exec $0 {SFTP}"));
    pty.wait_for(&format!("Password for the restic repository {SFTP}"))
        .send("nonsense\r")
        .wait_for("Try again")
        .send(&format!("{}\r", password.trim()))
        .wait_for("daily:");
    site.take_calls();
    pty.send("r").wait_for("Reloaded").send("q");
    assert!(pty.finish().success() && pty.is_restored());
    assert_eq!(site.take_calls(), ["list"; 3]);
    assert!(!String::from_utf8_lossy(&pty.raw).contains(password.trim()));
}

#[test]
fn each_question_of_ssh_is_seen_and_answered_without_echo() {
    let Some(site) = Site::of("v2-nightly") else {
        return;
    };
    fs::write(site.dir().join("ssh-hook"), ASK).unwrap();
    let mut pty = site.pty(&format!("exec $0 {SFTP}"));
    for call in 1..=6 {
        pty.wait_for(&format!("ssh asks ({call}):"))
            .send("sesame\r");
    }
    pty.wait_for("daily:").send("q");
    assert!(pty.finish().success() && pty.is_restored());
    assert!(!String::from_utf8_lossy(&pty.raw).contains("sesame"));
}

#[test]
fn ctrl_c_ends_restic_and_its_ssh() {
    let Some(site) = Site::of("v2-nightly") else {
        return;
    };
    for (command, hook, shown) in [
        ("list", "echo no answer >&2; exec sleep 600", "no answer"),
        ("", "echo no answer >&2; exec sleep 600", "no answer"),
        ("list", ASK, "ssh asks"),
    ] {
        let hook = format!("echo $$ $PPID > pids; {hook}");
        fs::write(site.dir().join("ssh-hook"), hook).unwrap();
        let mut pty = site.pty(&format!(
            "trap : INT; $0 {command} {SFTP}; echo ended; read line"
        ));
        pty.wait_for(shown).send("\x03").wait_for("ended");
        assert!(pty.is_restored());
        wait_for_ends(&site);
    }
}

#[test]
fn leaving_a_file_ends_the_restic_that_was_to_send_it() {
    let Some(site) = Site::of("v2-nightly") else {
        return;
    };
    site.before("dump", "echo $$ > new; mv new pids; exec sleep 600");
    let mut pty = site.pty(&format!("exec $0 {SFTP}"));
    pty.wait_for("daily:").send("\r");
    for name in ["srv/", "www/"] {
        pty.wait_for(name).send("\r");
    }
    pty.wait_for("disk.img")
        .send("\r")
        .wait_for("w save")
        .send("\r");
    pty.wait_until(|_| site.dir().join("pids").exists())
        .send("\x1b");
    pty.wait_for("w save");
    wait_for_ends(&site);
    assert!(pty.send("q").finish().success());
}
