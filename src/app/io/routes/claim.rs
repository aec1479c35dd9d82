//! One owner for each destination. A duplicated track would otherwise clock a device twice over.
//!
//! A claim is a lock on a file, so it also holds between processes, as in hosts that sandbox their
//! plugins, and it ends with its process.

use std::fs::{File, TryLockError};

pub struct Claim {
    _lock: Option<File>,
}

impl Claim {
    /// `name` is for the message. Where no file can be locked, everyone is let through.
    pub fn on(destination: &str, name: &str) -> Result<Self, String> {
        let lock = open_lock(destination);
        match lock.as_ref().map(File::try_lock) {
            Some(Err(TryLockError::WouldBlock)) => {
                Err(format!("another Tactus is already sending to {name}"))
            }
            _ => Ok(Self { _lock: lock }),
        }
    }
}

fn open_lock(destination: &str) -> Option<File> {
    let folder = dirs::runtime_dir().or_else(dirs::cache_dir)?.join("tactus/claims");
    std::fs::create_dir_all(&folder).ok()?;
    // FNV-1a, since the standard library's hash may differ between two builds of Tactus.
    let mix = |hash: u64, byte: u8| (hash ^ u64::from(byte)).wrapping_mul(0x100_0000_01B3);
    let hash = destination.bytes().fold(0xCBF2_9CE4_8422_2325, mix);
    File::create(folder.join(format!("{hash:016x}"))).ok()
}
