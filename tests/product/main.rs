//! Tests of the built program and the built plugins, as a user or a host meets them.

mod any_host;
mod bars;
mod clap_host;
mod clap_plugin;
mod clap_requests;
mod commands;
mod controls;
mod dance;
mod endurance;
mod files;
mod gig;
mod heap;
mod hindsight;
mod learned;
mod library;
mod maps;
mod music;
mod players;
#[cfg(target_os = "linux")]
mod port;
mod program;
mod promises;
mod real_hosts;
mod render;
mod rhythm;
mod room;
#[cfg(unix)]
mod safety;
mod show;
mod songs;
mod stage;
mod starts;
mod structure;
mod timeline;
mod vst3_host;
