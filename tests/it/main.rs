//! Tests of the real binary. They are one crate, so that they link once.

mod cases;
mod check;
mod commands;
mod gvfs;
mod obnam;
mod ostree;
mod pointers;
mod qcow2;
mod support;
mod terminal;
mod zfs;
mod zfs_live;
