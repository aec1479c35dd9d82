//! Tests of the built program and the built CLAP plugin, as a user or a host meets them.

mod clap_host;
mod clap_plugin;
mod commands;
mod controls;
mod endurance;
mod files;
mod music;
mod program;
mod promises;
mod render;
mod rhythm;
mod stage;
mod structure;
