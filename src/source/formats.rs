//! The readers: one module for each format, and the table that lists them.

mod gvfs;
mod obnam;
mod ostree;
mod pointers;
mod qcow2;
pub(super) mod sssd;
pub(super) mod zfs;

use super::Format;

/// Every format, in the order in which detection tries them.
pub(super) static FORMATS: &[Format] = &[
    sssd::FORMAT,
    ostree::FORMAT,
    obnam::FORMAT,
    qcow2::FORMAT,
    gvfs::FORMAT,
    pointers::FORMAT,
    zfs::FORMAT,
];
