//! Builds the plugin, the standalone program and the commands around the engine.

mod cli;
mod editor;
mod instance;
pub mod internal;
mod io;
mod offline;
mod plugin;
mod standalone;
mod terminal;
mod threads;
