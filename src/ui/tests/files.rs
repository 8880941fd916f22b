//! The files view, the history of a file, and reading and saving a version.

use std::fs;
use std::os::unix::fs::PermissionsExt;

use insta::assert_snapshot;

use super::*;

const DEMO: &str = "demo:backups";
const REPO: &str = "files/ostree-story/repo";

impl Journey {
    /// Selects the first row that has this text.
    fn find(&mut self, text: &str) -> &mut Self {
        self.press("/").type_in(text).press("Enter")
    }

    fn plan(&mut self, goal: &str) -> &mut Self {
        self.press("P").type_in(goal).press("Enter")
    }

    fn save_as(&mut self, path: &Path) -> &mut Self {
        self.press("w Ctrl-u")
            .type_in(path.to_str().unwrap())
            .press("Enter")
    }
}

#[test]
fn the_culprit_is_on_top_and_a_renamed_folder_holds_nothing_alone() {
    let mut journey = Journey::open(DEMO);
    assert_snapshot!(journey.press("5 Enter").screen());
    journey
        .press("Esc")
        .selects("Downloads/")
        .find("pict")
        .press("Enter");
    journey.selects("0 B").shows("also under other names");
    journey
        .press("Esc")
        .find("music")
        .press("Enter")
        .shows("/Music/piano")
        .press("Esc")
        .selects("Music/");
    journey
        .press("h h h h h")
        .shows("laptop:/home/me /")
        .selects("home/");
    journey.press("Esc").shows("┏ Chains");
}

#[test]
fn the_review_leads_to_the_file_that_a_policy_loses() {
    let mut journey = Journey::open(DEMO);
    journey
        .plan("daily 7 weekly 4 monthly 3")
        .press("Y")
        .shows("would lose its last copy");
    assert_snapshot!(journey.press("F Enter Enter").screen());

    // Unmarking the version keeps it, and the script below follows.
    journey
        .press("Tab Space")
        .shows("72 marked free")
        .hides("lease-signed");
    journey
        .press("Esc Esc")
        .shows("This deletes 72 snapshots")
        .shows("No file would lose its last copy");
}

#[test]
fn a_run_shows_its_files_and_marks_nothing() {
    let mut journey = Journey::open(DEMO);
    journey.press("4 Enter").shows("F its files");
    journey
        .press("F")
        .shows("25 snapshots free")
        .selects("Downloads/")
        .hides("marked");
    journey.press("Esc").shows("┏ Runs of");
}

#[test]
fn the_view_follows_the_marks_and_keeps_its_place() {
    let mut journey = Journey::open(DEMO);
    journey
        .press("5")
        .find("mail")
        .press("1 j j Space 5")
        .shows("1 marked frees")
        .selects("Mail/");
    journey
        .press("L")
        .shows("only lost")
        .press("u")
        .shows("All snapshots hold");
    let mut journey = Journey::open(REPO);
    journey
        .press("5")
        .find("mail")
        .press("Enter")
        .find("settings")
        .load()
        .settle()
        .selects("settings.conf");
}

#[test]
fn a_version_is_read_and_compared_with_the_one_before() {
    let mut journey = Journey::open(DEMO);
    journey
        .press("5")
        .find("docu")
        .press("Enter")
        .find("budget")
        .press("Enter Enter")
        .shows("12,groceries,89");
    assert_snapshot!(journey.press("D").screen());
    journey.press("x").shows("000000  77 65 65 6b");
    journey.press("Esc G D").shows("This is the first version");
    journey
        .press("Esc Esc")
        .find("vms")
        .press("Enter Enter Enter")
        .shows("the first 1.0 MiB");
    journey.press("D").shows("Save both to compare them");
}

#[test]
fn a_file_in_the_contents_or_the_changes_leads_to_its_history() {
    let mut journey = Journey::open(DEMO);
    journey
        .press("j D")
        .find("inbox")
        .press("Enter")
        .shows("History of Inbox")
        .selects("2025-04-03");
    journey
        .press("Esc Esc G Enter Enter Enter")
        .find("bashrc")
        .press("F")
        .shows("History of .bashrc")
        .selects("85 snapshots");
    Journey::open("gvfs/all-ops/home")
        .press("G k k D Enter")
        .shows("History of a.txt")
        .shows("modified");
}

#[test]
fn saving_replaces_nothing_stays_out_of_the_source_and_leaves_nothing_when_it_fails() {
    let out = TempDir::new().unwrap();
    let mut journey = Journey::sized(REPO, 200, 24);
    let repo = PathBuf::from(journey.settings.request.location.to_string());
    journey
        .press("5")
        .find("mail")
        .press("Enter")
        .find("settings");
    let saved = out.path().join("saved");
    journey.save_as(&saved).shows("Saved as");
    let meta = saved.metadata().unwrap();
    assert_eq!(
        (meta.len(), meta.permissions().mode() & 0o777),
        (200, 0o600)
    );

    fs::write(&saved, "mine").unwrap();
    journey
        .save_as(&saved)
        .shows("replaces no file")
        .press("Esc");
    std::os::unix::fs::symlink(out.path().join("target"), out.path().join("dangling")).unwrap();
    journey
        .save_as(&out.path().join("dangling"))
        .shows("replaces no file")
        .press("Esc");
    std::os::unix::fs::symlink(repo.join("objects"), out.path().join("link")).unwrap();
    journey
        .save_as(&out.path().join("link/new"))
        .shows("never writes to what it has open")
        .press("Esc");

    let spoil = "for f in objects/*/*.filez; do truncate -s -4 $f; done";
    assert!(
        Command::new("sh")
            .args(["-c", spoil])
            .current_dir(&repo)
            .status()
            .unwrap()
            .success()
    );
    journey
        .save_as(&out.path().join("broken"))
        .shows("Nothing was saved");
    assert_eq!(fs::read_dir(out.path()).unwrap().count(), 3);
    assert_eq!(fs::read(saved).unwrap(), b"mine");
}

#[test]
fn saving_can_be_given_up() {
    let out = TempDir::new().unwrap();
    let mut journey = Journey::open(DEMO);
    journey
        .press("5 Enter w Ctrl-u")
        .type_in(out.path().join("large").to_str().unwrap());
    journey
        .tap("Enter")
        .shows("Saving")
        .press("Esc")
        .shows("Nothing was saved");
    assert_eq!(fs::read_dir(out.path()).unwrap().count(), 0);
}

#[test]
fn the_directories_of_a_btrfs_snapshot_are_added_up() {
    let mut journey = Journey::open("files/btrfs-story/disk.img");
    journey
        .find("0/260")
        .press("Enter")
        .selects("photos/")
        .hides(" 0 B in");
}

#[test]
fn a_source_without_files_or_with_damage_says_so() {
    Journey::open("demo:zfs")
        .press("5")
        .shows("No files: this source does not record");
    Journey::open("demo:zfs")
        .press("4 F")
        .shows("No files")
        .shows("Held by snapshots");
    Journey::open("obnam/damaged/repo")
        .press("5")
        .shows("Not all could be read")
        .shows("estimates");
    Journey::open(DEMO)
        .press("3")
        .shows("note: the backup of 2025-03-25 was cut off");
}
