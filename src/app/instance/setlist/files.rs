//! Reads and writes a setlist's file. Its learned songs go in a folder beside it.

use std::path::{Path, PathBuf};

use anyhow::{Context, ensure};

use super::Song;
use super::text::{decode, to_csv};
use crate::app::io::song_files;
use crate::app::io::whole_file::{self, Kind};
use crate::app::terminal::printable;

const MAX_FILE_BYTES: u64 = 1 << 20;

pub fn read_text(path: &Path) -> anyhow::Result<String> {
    ensure!(
        path.metadata().context("It cannot be read")?.len() <= MAX_FILE_BYTES,
        "It is too large to be a setlist"
    );
    decode(&std::fs::read(path).context("It cannot be read")?).map_err(anyhow::Error::msg)
}

/// Where each song's learned file is: `LIST songs/NAME.tactus`, with a number if the name is taken.
fn learned_paths(list: &Path, songs: &[Song]) -> Vec<PathBuf> {
    let mut folder = list.file_stem().unwrap_or_default().to_owned();
    folder.push(" songs");
    let mut stems = Vec::<String>::new();
    for song in songs {
        // Only what every file system takes.
        let safe = |c: char| if c.is_alphanumeric() || " -_'(),&".contains(c) { c } else { '_' };
        let name: String = song.name.chars().take(50).map(safe).collect();
        let name = if name.is_empty() { "Song".into() } else { name };
        let is_free =
            |stem: &String| stems.iter().all(|taken| taken.to_lowercase() != stem.to_lowercase());
        stems.extend(
            [name.clone()]
                .into_iter()
                .chain((2..).map(|number| format!("{name} {number}")))
                .find(is_free),
        );
    }
    stems
        .iter()
        .map(|stem| list.with_file_name(&folder).join(format!("{stem}.{}", song_files::EXTENSION)))
        .collect()
}

pub fn export(path: &Path, songs: &[Song]) -> anyhow::Result<()> {
    whole_file::check(path, Kind::Text, [])?;
    for (file, song) in learned_paths(path, songs).iter().zip(songs) {
        if let Some((learned, folder)) = song.learned.as_ref().zip(file.parent()) {
            std::fs::create_dir_all(folder)
                .with_context(|| format!("cannot make the folder {}", printable(folder)))?;
            song_files::write(file, learned)?;
        }
    }
    whole_file::write_bytes(path, &to_csv(songs)?)
}

/// Gives each of `songs`, which came from `path`, what was learned of it: from the folder beside the
/// file, or else from its namesake among the `old` songs.
pub fn add_learned(path: &Path, songs: &mut [Song], old: &[Song]) -> anyhow::Result<()> {
    for (file, song) in learned_paths(path, songs).into_iter().zip(songs) {
        let known = || old.iter().find(|known| known.name == song.name)?.learned.clone();
        song.learned = file.exists().then(|| song_files::read(&file)).transpose()?.or_else(known);
    }
    Ok(())
}
