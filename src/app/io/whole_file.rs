//! Writes a file whole or not at all, and never over an input or a file of another kind.

use std::fs::{self, File};
use std::io::{Read, Seek};
use std::path::{Path, PathBuf};
use std::sync::Mutex;

use anyhow::{Context, ensure};
use same_file::Handle;

use super::audio_file::AUDIO_EXTENSIONS;
use crate::app::terminal::printable;
use crate::app::threads::locked;

/// Held while a file takes its place, so that Ctrl-C waits for that.
static FINISHING: Mutex<()> = Mutex::new(());
/// As many as Linux follows.
const MAX_LINKS: usize = 40;

#[derive(Clone, Copy, PartialEq)]
pub enum Kind {
    Text,
    Song,
    Picture,
    Midi,
    Audio,
}

impl Kind {
    fn words(self) -> &'static str {
        ["text", "a learned song", "a PNG picture", "MIDI", "audio"][self as usize]
    }

    /// `None` for a name that says nothing.
    fn of_name(path: &Path) -> Option<Self> {
        let extension = path.extension()?.to_str()?.to_lowercase();
        let lists = [
            (Self::Text, "txt csv tsv json xml beats"),
            (Self::Song, "tactus"),
            (Self::Picture, "png"),
            (Self::Midi, "mid midi"),
            (Self::Audio, AUDIO_EXTENSIONS),
        ];
        lists
            .into_iter()
            .find(|(_, list)| list.split_whitespace().any(|known| known == extension))
            .map(|(kind, _)| kind)
    }

    fn could_start_with(self, start: &[u8]) -> bool {
        let is_utf16 = start.starts_with(b"\xFF\xFE") || start.starts_with(b"\xFE\xFF");
        match self {
            _ if start.is_empty() => true,
            Self::Text | Self::Song => is_utf16 || !start.iter().any(|&byte| byte < b'\t'),
            Self::Picture => start.starts_with(b"\x89PNG"),
            Self::Midi => start.starts_with(b"MThd"),
            Self::Audio => start.starts_with(b"RIFF") || start.starts_with(b"RF64"),
        }
    }
}

/// Finds out, before any work is done, whether `output` may be written. `-` among the inputs is
/// standard input, which may be redirected from that very file.
pub fn check<'a>(
    output: &Path,
    kind: Kind,
    inputs: impl IntoIterator<Item = &'a PathBuf>,
) -> anyhow::Result<()> {
    let name = printable(output);
    if output.is_file()
        && let Ok(existing) = Handle::from_path(output)
    {
        let handle = |input: &PathBuf| match input.as_os_str() == "-" {
            true => Handle::stdin().ok(),
            false => input.is_file().then(|| Handle::from_path(input).ok())?,
        };
        let is_input = inputs.into_iter().filter_map(handle).any(|input| input == existing);
        ensure!(!is_input, "{name} is an input, and is not overwritten; choose another name");
        let mut start = Vec::new();
        existing
            .as_file()
            .take(512)
            .read_to_end(&mut start)
            .with_context(|| format!("cannot read {name}"))?;
        ensure!(
            kind.could_start_with(&start),
            "{name} is not {}, and is not overwritten; choose another name",
            kind.words()
        );
    }
    let named = Kind::of_name(output).unwrap_or(kind);
    ensure!(
        named == kind,
        "{name} is a name for {}, and {} would be written; choose another name",
        named.words(),
        kind.words()
    );
    unnamed_file_beside(&followed(output)).map(drop).with_context(|| format!("cannot write {name}"))
}

/// For a command, whose process is its own: Ctrl-C then leaves no half-written file behind.
pub fn clean_up_on_interrupt() {
    _ = ctrlc::set_handler(|| {
        let _finishing = locked(&FINISHING);
        std::process::exit(130);
    });
}

/// Where symbolic links lead, even if nothing is there yet.
fn followed(path: &Path) -> PathBuf {
    let next = |path: &PathBuf| Some(folder_of(path).join(path.read_link().ok()?));
    std::iter::successors(Some(path.to_owned()), next).take(MAX_LINKS).last().unwrap_or_default()
}

fn folder_of(path: &Path) -> &Path {
    path.parent().filter(|folder| !folder.as_os_str().is_empty()).unwrap_or(Path::new("."))
}

/// The system removes it when it is closed, even if the process is killed.
fn unnamed_file_beside(path: &Path) -> anyhow::Result<File> {
    if let Ok(existing) = path.metadata() {
        ensure!(existing.is_file(), "it is not an ordinary file");
        ensure!(!existing.permissions().readonly(), "it is read-only");
    }
    ensure!(folder_of(path).is_dir(), "its folder does not exist");
    Ok(tempfile::tempfile_in(folder_of(path))?)
}

/// `fill` writes a file with no name. Once that is complete and on the disk, it takes the place of
/// `path`, with the old file's permissions.
pub fn write<T>(
    path: &Path,
    fill: impl FnOnce(&mut File) -> anyhow::Result<T>,
) -> anyhow::Result<T> {
    let (cannot_write, target) = (|| format!("cannot write {}", printable(path)), followed(path));
    let mut unnamed = unnamed_file_beside(&target).with_context(cannot_write)?;
    let value = fill(&mut unnamed)?;
    put_in_place(unnamed, &target).with_context(cannot_write)?;
    Ok(value)
}

/// Not every system can give a name to a file that has none, so this copies it.
fn put_in_place(mut unnamed: File, target: &Path) -> anyhow::Result<()> {
    let _finishing = locked(&FINISHING);
    let mut builder = tempfile::Builder::new();
    let builder = builder.prefix(".tactus-").suffix(".partial");
    let mut partial = builder.make_in(folder_of(target), |path| File::create_new(path))?;
    if let Ok(existing) = fs::metadata(target) {
        partial.as_file().set_permissions(existing.permissions())?;
    }
    unnamed.rewind()?;
    std::io::copy(&mut unnamed, partial.as_file_mut())?;
    partial.as_file().sync_all()?;
    partial.persist(target)?;
    Ok(())
}

pub fn write_bytes(path: &Path, bytes: &[u8]) -> anyhow::Result<()> {
    write(path, |file| {
        std::io::Write::write_all(file, bytes)
            .with_context(|| format!("cannot write {}", printable(path)))
    })
}
