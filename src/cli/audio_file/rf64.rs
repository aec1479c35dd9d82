//! Shows an RF64 file to the decoder as a WAV of unknown length, which is all that differs.

use std::fs::File;
use std::io::{self, Read, Seek, SeekFrom};

use symphonia::core::io::{MediaSource, ReadOnlySource};

/// The file as a source, and its length in frames if only this module could tell.
pub fn source(mut file: File) -> io::Result<(Box<dyn MediaSource>, Option<u64>)> {
    let mut header = [0; 44];
    let is_rf64 = file.read_exact(&mut header).is_ok() && matches!(&header[..4], b"RF64" | b"BW64");
    file.seek(SeekFrom::Start(if is_rf64 { 8 } else { 0 }))?;
    if !is_rf64 {
        return Ok((Box::new(file), None));
    }
    // The `ds64` chunk comes first: its header, then the sizes of the file and the data, then this.
    let frames =
        header.last_chunk().map(|&count| u64::from_le_bytes(count)).filter(|&frames| frames > 0);
    Ok((Box::new(ReadOnlySource::new(b"RIFF\xFF\xFF\xFF\xFF".chain(file))), frames))
}
