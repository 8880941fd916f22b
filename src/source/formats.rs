//! The readers: one module for each format, and the table that lists them.

mod btrfs;
#[cfg(any(test, fuzzing))]
pub(crate) mod decoders;
mod gvfs;
mod obnam;
mod ostree;
mod pointers;
mod qcow2;
mod restic;
mod sssd;
mod zfs;

use super::Format;

// The options that belong to one format. Each format declares its own, with their `--help` text.
#[derive(Clone, Debug, Default, clap::Args)]
pub(crate) struct FormatOptions {
    #[command(flatten)]
    zfs: zfs::ZfsOptions,
    #[command(flatten)]
    restic: restic::ResticOptions,
}

/// Every format, in the order in which detection tries them. The first demo is the default.
pub(super) static FORMATS: &[Format] = &[
    // Its first 64 KiB are unused, and may still hold the magic of what was there before.
    btrfs::FORMAT,
    sssd::FORMAT,
    ostree::FORMAT,
    obnam::FORMAT,
    restic::FORMAT,
    qcow2::FORMAT,
    gvfs::FORMAT,
    pointers::FORMAT,
    zfs::FORMAT,
];
