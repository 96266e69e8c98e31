//! What the name of an output promises about its content.

use std::path::Path;

/// Names that promise gzip. SVG has one of its own.
const GZIP: [&str; 2] = ["gz", "svgz"];
/// Names that promise a compression which is not written.
const OTHER_ARCHIVES: [&str; 6] = ["bz2", "xz", "zst", "lz4", "zip", "7z"];
/// Names that promise a picture in another format than SVG.
const OTHER_PICTURES: [&str; 14] = [
    "png", "jpg", "jpeg", "gif", "bmp", "tif", "tiff", "webp", "avif", "pdf", "ps", "eps", "emf",
    "wmf",
];

pub(super) fn is_gzip(path: &Path) -> bool {
    find(path, &GZIP).is_some()
}

/// The suffix, if it is that of an archive other than gzip.
pub(super) fn other_archive(path: &Path) -> Option<&'static str> {
    find(path, &OTHER_ARCHIVES)
}

/// The suffix, before any `.gz`, if it is that of a picture other than SVG.
pub(super) fn other_picture(path: &Path) -> Option<&'static str> {
    of_content(path, &OTHER_PICTURES)
}

/// The suffix, before any `.gz`, if it is one of these.
pub(crate) fn of_content(path: &Path, suffixes: &[&'static str]) -> Option<&'static str> {
    let unpacked = path.file_stem().filter(|_| is_gzip(path));
    find(unpacked.map_or(path, Path::new), suffixes)
}

fn find(path: &Path, suffixes: &[&'static str]) -> Option<&'static str> {
    let suffix = path.extension()?;
    (suffixes.iter().copied()).find(|known| suffix.eq_ignore_ascii_case(known))
}
