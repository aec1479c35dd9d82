//! Finds the audio files among the files and folders that were named.

use std::path::{Path, PathBuf};

pub const AUDIO_EXTENSIONS: &str = "aac aif aifc aiff bwf caf flac m4a m4b mka mkv mov mp2 mp3 mp4 oga ogg opus rf64 wav weba webm";

/// A folder's audio files, all the way down, take its place. One that has none stays, and gets its
/// message when it is opened.
pub fn gather(paths: &[PathBuf]) -> Vec<PathBuf> {
    let mut files = Vec::new();
    for path in paths {
        let count_before = files.len();
        add_folder(path, &mut files);
        if files.len() == count_before {
            files.push(path.clone());
        }
    }
    files
}

fn add_folder(folder: &Path, files: &mut Vec<PathBuf>) {
    let entries = std::fs::read_dir(folder).into_iter().flatten().flatten();
    let mut entries: Vec<_> =
        entries.filter(|entry| !entry.file_name().as_encoded_bytes().starts_with(b".")).collect();
    entries.sort_by_key(std::fs::DirEntry::file_name);
    for entry in entries {
        let path = entry.path();
        let extension = path.extension().unwrap_or_default();
        // Links to folders are not followed, since they can loop.
        if entry.file_type().is_ok_and(|kind| kind.is_dir()) {
            add_folder(&path, files);
            // One that cannot be read should not pass for an empty one.
            if std::fs::read_dir(&path).is_err() {
                files.push(path);
            }
        } else if AUDIO_EXTENSIONS.split(' ').any(|known| extension.eq_ignore_ascii_case(known)) {
            files.push(path);
        }
    }
}
