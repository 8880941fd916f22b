//! Tests of the real binary. They are one crate, so that they link once.

mod bad_input;
mod btrfs;
mod btrfs_checks;
mod btrfs_plans;
mod calls;
mod cases;
mod check;
mod commands;
mod gvfs;
mod hostile;
mod manual;
mod metrics;
mod obnam;
mod ostree;
mod plan;
mod pointers;
mod qcow2;
mod restic;
mod restic_passwords;
mod restic_policies;
mod support;
mod terminal;
mod zfs;
mod zfs_live;
