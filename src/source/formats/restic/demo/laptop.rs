//! Three months in the life of a laptop that is backed up each night.
//!
//! | What happens | Where it shows |
//! | --- | --- |
//! | An installer is downloaded in February, and deleted in March | most of the space is in it |
//! | A folder of photos is renamed | it holds its data under both names, and none alone |
//! | The budget is edited each week | a document with versions |
//! | A signed lease is on the disk for three nights | the one file that a weekly policy loses |
//! | The laptop stays off for a weekend, and one backup is cut off | missed runs, and a remark |

use std::fmt::Write;

use jiff::ToSpan;
use jiff::civil::{Date, Weekday, date};

use super::disk::Disk;
use crate::units::Bytes;

const KIB: u64 = 1 << 10;
const MIB: u64 = 1 << 20;

const FIRST_DAY: Date = date(2025, 1, 6);
const DAYS: usize = 88;
const SWITCHED_OFF: [Date; 2] = [date(2025, 2, 1), date(2025, 2, 2)];
const CUT_OFF: Date = date(2025, 3, 25);
/// What the backup that was cut off had uploaded.
pub(super) const CUT_OFF_BYTES: Bytes = Bytes::new(38 * MIB);

const INSTALLER: &str = "Downloads/video-editor-offline-installer.iso";
const LEASE: &str = "Documents/flat/lease-signed.pdf";
const MACHINE: &str = "VMs/testing.qcow2";
const MACHINE_PIECES: u64 = 48;

/// The disk as one night's backup found it.
pub(super) struct Backup {
    /// As restic writes it.
    pub(super) time: String,
    pub(super) disk: Disk,
}

pub(super) fn cut_off_remark() -> String {
    format!("the backup of {CUT_OFF} was cut off, and left {CUT_OFF_BYTES} that no snapshot needs")
}

pub(super) fn backups() -> Vec<Backup> {
    let mut disk = first_disk();
    let mut backups = Vec::new();
    for (night, day) in FIRST_DAY.series(1.day()).take(DAYS).enumerate() {
        if SWITCHED_OFF.contains(&day) {
            continue;
        }
        ordinary_day(&mut disk, day, night as u64 / 7);
        special_day(&mut disk, day);
        let time = format!("{day}T21:{:02}:{:02}Z", disk.below(3), disk.below(60));
        if day != CUT_OFF {
            let disk = disk.clone();
            backups.push(Backup { time, disk });
        }
    }
    backups
}

fn first_disk() -> Disk {
    let mut disk = Disk::default();
    disk.write_text(".bashrc", "export EDITOR=vi\nalias ll='ls -l'\n");
    disk.write_text(".config/restic/excludes", ".cache\nnode_modules\n");
    disk.write_text(
        "Projects/site/index.html",
        "<!doctype html>\n<title>Recipes</title>\n<h1>Recipes</h1>\n",
    );
    disk.write_text(
        "Projects/site/style.css",
        "body {\n  max-width: 40em;\n  margin: auto;\n}\n",
    );
    disk.write_text("Documents/budget.csv", budget(0));
    for year in 2021..=2023 {
        disk.write_noise(&format!("Documents/taxes/return-{year}.pdf"), 900 * KIB);
    }
    disk.write_noise("Documents/flat/inventory.pdf", 2 * MIB);
    disk.write_noise("Downloads/timetable.pdf", 300 * KIB);
    for track in 1..=14 {
        disk.write_noise(&format!("Music/piano/{track:02}.flac"), 31 * MIB);
    }
    for photo in 1..=24 {
        disk.write_noise(
            &format!("Pictures/2024/IMG_{:04}.jpg", 3100 + photo),
            6 * MIB,
        );
    }
    for _ in 0..MACHINE_PIECES {
        disk.append_noise(MACHINE, 24 * MIB);
    }
    disk.append_noise("Mail/Inbox", 310 * MIB);
    disk
}

fn ordinary_day(disk: &mut Disk, day: Date, week: u64) {
    disk.append_noise("Mail/Inbox", 2 * MIB);
    disk.write_noise(".config/browser/history.sqlite", 5 * MIB);
    if day.weekday() == Weekday::Saturday {
        disk.write_text("Documents/budget.csv", budget(week + 1));
    }
    if day.weekday() == Weekday::Wednesday {
        for _ in 0..3 {
            let position = disk.below(MACHINE_PIECES) as usize;
            disk.file(MACHINE)[position] = disk.noise(24 * MIB);
        }
    }
}

fn special_day(disk: &mut Disk, day: Date) {
    match (day.month(), day.day()) {
        (1, 19) => {
            for photo in 1..=30 {
                disk.write_noise(&format!("Pictures/import/DSC_{photo:04}.raw"), 27 * MIB);
            }
        }
        (2, 10) => disk.write_noise(INSTALLER, 6000 * MIB),
        (2, 16) => disk.rename_folder("Pictures/import", "Pictures/2025-01 mountains"),
        (3, 7) => disk.remove(INSTALLER),
        (3, 18) => disk.write_noise(LEASE, 3 * MIB),
        (3, 21) => disk.remove(LEASE),
        (3, 29) => disk.write_noise("Documents/taxes/return-2024.pdf", 900 * KIB),
        _ => {}
    }
}

/// The household's sheet after some weeks. Each week adds its shopping, and changes the total.
fn budget(weeks: u64) -> String {
    let mut sheet = String::from("week,what,amount\n0,rent,840\n0,power,62\n0,phone,19\n");
    let mut total = 840 + 62 + 19;
    for week in 1..=weeks {
        let amount = 55 + week * 37 % 41;
        _ = writeln!(sheet, "{week},groceries,{amount}");
        total += amount;
    }
    _ = writeln!(sheet, ",total,{total}");
    sheet
}
