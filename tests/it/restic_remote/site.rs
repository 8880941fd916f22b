//! A repository with the servers that make it remote, and a home of its own.

use std::collections::BTreeSet;
use std::fs;
use std::path::Path;
use std::process::{Child, Command, Stdio};
use std::time::Duration;

use serde_json::Value;

use crate::cases::{Case, items};
use crate::restic::RESTIC;
use crate::support::pty::Pty;
use crate::support::tools::{have, is_installed, sh};
use crate::support::{BINARY, Ran, finish};
use crate::terminal::shell_in;

/// The `ssh` of a site ignores the host.
pub(super) const SFTP: &str = "sftp:localhost:repo";
pub(super) const RCLONE: &str = "rclone:repo";
pub(super) const URL_PASSWORD: &str = "hunter2";
const SFTP_SERVER: &str = "/usr/lib/openssh/sftp-server";

/// Starts each shell line.
const ENVIRONMENT: &str = "export REAL=$(command -v restic) HOME=$PWD PATH=$PWD/bin:$PATH
    unset XDG_CACHE_HOME XDG_CONFIG_HOME $(env | grep -io '^\\(RESTIC_[A-Z_]*\\|[A-Z]*_PROXY\\)')
    export RESTIC_PASSWORD_FILE=password TZ=UTC";

pub(super) struct Site {
    pub(super) case: Case,
}

impl Site {
    /// Unpacks a fixture. Its `restic` notes each call, runs the hook, and then the real program.
    pub(super) fn of(fixture: &str) -> Option<Self> {
        let has_tools = have(is_installed("restic"), "restic")
            && have(is_installed("rclone"), "rclone")
            && have(Path::new(SFTP_SERVER).exists(), "openssh-sftp-server");
        if !has_tools {
            return None;
        }
        let site = Self {
            case: Case::unpack(&format!("restic/{fixture}")),
        };
        site.sh(&format!(
            r#"mkdir bin; touch hook ssh-hook calls .rclone.conf
            printf '#!/bin/sh\nprintf "%%s\\n" "$*" >> calls; . ./hook; exec $REAL "$@"\n' > bin/restic
            printf '#!/bin/sh\n. ./ssh-hook; exec {SFTP_SERVER} -R\n' > bin/ssh
            chmod +x bin/*"#
        ));
        Some(site)
    }

    pub(super) fn dir(&self) -> &Path {
        self.case.dir.path()
    }

    pub(super) fn read(&self, file: &str) -> String {
        let bytes = fs::read(self.dir().join(file)).unwrap();
        String::from_utf8_lossy(&bytes).into()
    }

    #[track_caller]
    pub(super) fn sh(&self, script: &str) -> String {
        sh(self.dir(), script)
    }

    /// Runs the real restic on the directory.
    #[track_caller]
    pub(super) fn restic(&self, args: &str) -> String {
        self.sh(&format!("{RESTIC} --repo repo --no-lock {args}"))
    }

    /// Runs a shell line, in which `$0` is snaptree.
    pub(super) fn shell(&self, line: &str) -> Ran {
        let script = format!("{ENVIRONMENT}\n{line}");
        let mut command = Command::new("sh");
        command.args(["-c", &script, BINARY]);
        finish(command.current_dir(self.dir()), None)
    }

    /// The same on a terminal.
    pub(super) fn pty(&self, line: &str) -> Pty {
        shell_in(self.dir(), &format!("{ENVIRONMENT}\n{line}"))
    }

    pub(super) fn run(&self, args: &str) -> Ran {
        self.shell(&format!("$0 {args}"))
    }

    /// Has `action` run before each call of restic that has these words.
    pub(super) fn before(&self, words: &str, action: &str) {
        let hook = format!("case \"$*\" in *' {words}'*) {action};; esac");
        fs::write(self.dir().join("hook"), hook).unwrap();
    }

    /// Gives the command of each call of restic since the last time.
    pub(super) fn take_calls(&self) -> Vec<String> {
        let calls = self.read("calls");
        self.sh(": > calls");
        let mut commands = Vec::new();
        for call in calls.lines() {
            assert!(call.starts_with("--no-lock --cache-dir "), "{call}");
            commands.push(call.split(' ').nth(3).unwrap().into());
        }
        commands
    }

    /// Checks that `list` gives the same over SFTP as on the directory, and returns that.
    #[track_caller]
    pub(super) fn agrees(&self) -> Value {
        let remote = self.run(&format!("list {SFTP} --json"));
        let local = self.run("list repo --json");
        assert_eq!(
            (remote.status, remote.json()),
            (local.status, local.json()),
            "{remote:?}"
        );
        remote.json()
    }

    pub(super) fn snapshots(&self) -> Vec<String> {
        Vec::from_iter(self.sh("ls repo/snapshots").lines().map(String::from))
    }

    /// Gives the indexed packs whose blobs are of the type `data` or `tree`.
    pub(super) fn packs(&self, blob_type: &str) -> BTreeSet<String> {
        let mut packs = BTreeSet::new();
        for pack in self.indexed() {
            if pack["blobs"][0]["type"] == blob_type {
                packs.insert(pack["id"].as_str().unwrap().into());
            }
        }
        packs
    }

    /// Gives the packs as the index files list them.
    pub(super) fn indexed(&self) -> Vec<Value> {
        let mut packs = Vec::new();
        for id in self.sh("ls repo/index").lines() {
            let index: Value =
                serde_json::from_str(&self.restic(&format!("cat index {id}"))).unwrap();
            packs.extend_from_slice(items(&index["packs"]));
        }
        packs
    }

    /// Starts a REST server that asks for [`URL_PASSWORD`].
    pub(super) fn serve(&self) -> Server<'_> {
        let process = Command::new("rclone")
            .args("serve restic repo --addr 127.0.0.1:0 -vv --log-file served".split(' '))
            .args([
                "--config",
                ".rclone.conf",
                "--user",
                "me",
                "--pass",
                URL_PASSWORD,
            ])
            .current_dir(self.dir())
            .stdin(Stdio::null())
            .spawn()
            .unwrap();
        let mut server = Server {
            site: self,
            process,
            address: String::new(),
        };
        self.sh("touch served");
        loop {
            if let Some((_, rest)) = server.log().split_once("http://127.0.0.1:")
                && let Some((port, _)) = rest.split_once('/')
            {
                server.address = format!("rest:http://me:{URL_PASSWORD}@127.0.0.1:{port}/");
                return server;
            }
            assert!(
                server.process.try_wait().unwrap().is_none(),
                "{}",
                server.log()
            );
            std::thread::sleep(Duration::from_millis(20));
        }
    }
}

pub(super) struct Server<'a> {
    site: &'a Site,
    process: Child,
    pub(super) address: String,
}

impl Server<'_> {
    pub(super) fn log(&self) -> String {
        self.site.read("served")
    }
}

impl Drop for Server<'_> {
    fn drop(&mut self) {
        _ = self.process.kill();
        _ = self.process.wait();
    }
}
