//! From the paths that the user gave to their bytes.

use std::io::{BufRead, BufReader, Read};
use std::path::PathBuf;

use anyhow::{Result, ensure};
use flate2::bufread::MultiGzDecoder;
use walkdir::{DirEntry, WalkDir};

/// A file to read.
pub struct Found {
    pub path: PathBuf,
    /// A folder may hold files that are no logs.
    pub is_in_folder: bool,
}

/// Each path, or for a folder, all the files under it that are not hidden.
pub fn expand(paths: &[PathBuf]) -> Result<Vec<Found>> {
    let mut found = Vec::new();
    for path in paths {
        if !path.is_dir() {
            found.push(Found { path: path.clone(), is_in_folder: false });
            continue;
        }
        let is_shown = |entry: &DirEntry| {
            entry.depth() == 0 || !entry.file_name().as_encoded_bytes().starts_with(b".")
        };
        let before = found.len();
        let walk = WalkDir::new(path).follow_links(true).sort_by_file_name();
        for entry in walk.into_iter().filter_entry(is_shown) {
            let entry = entry?;
            if entry.file_type().is_file() {
                found.push(Found { path: entry.into_path(), is_in_folder: true });
            }
        }
        ensure!(found.len() > before, "{}: the folder has no file", path.display());
    }
    Ok(found)
}

/// `input`, unpacked if it is gzip.
pub fn unpacked<'a>(mut input: impl Read + 'a) -> Result<Box<dyn Read + 'a>> {
    let mut magic = Vec::new();
    (&mut input).take(2).read_to_end(&mut magic)?;
    let is_gzip = magic == [0x1f, 0x8b];
    let input = std::io::Cursor::new(magic).chain(input);
    Ok(if is_gzip {
        Box::new(Gzip(MultiGzDecoder::new(BufReader::new(input))))
    } else {
        Box::new(input)
    })
}

/// Its errors say what they are about.
struct Gzip<R>(MultiGzDecoder<R>);

impl<R: BufRead> Read for Gzip<R> {
    fn read(&mut self, out: &mut [u8]) -> std::io::Result<usize> {
        self.0.read(out).map_err(|error| {
            std::io::Error::new(
                error.kind(),
                format!("the gzip data is cut off or damaged: {error}"),
            )
        })
    }
}
