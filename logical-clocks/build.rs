//! Turns the manual into pages of the API docs.
//!
//! The pages are written for a browser of the repository, where a link names a file. Here such a
//! link must name a module, and a picture must be part of its page.

use std::fmt::Write;
use std::path::{Path, PathBuf};
use std::{env, fs, io};

fn main() -> io::Result<()> {
    // A package has its own copy. In a checkout that is a symbolic link, which Windows may lack.
    let docs = Path::new(if Path::new("docs").is_dir() { "docs" } else { "../docs" });
    let out = PathBuf::from(env::var_os("OUT_DIR").expect("cargo sets it"));
    println!("cargo::rerun-if-changed=README.md\ncargo::rerun-if-changed={}", docs.display());

    let page = |path: &Path| relink(&fs::read_to_string(path)?, docs);
    let mut guide = format!("#[doc = {:?}]\npub mod guide {{\n", page(&docs.join("README.md"))?);
    for entry in fs::read_dir(docs)? {
        let path = entry?.path();
        let name = path.file_name().and_then(|name| name.to_str()?.strip_suffix(".md"));
        if let Some(name) = name.filter(|&name| name != "README") {
            let module = name.replace('-', "_");
            guide += &format!("#[doc = {:?}]\npub mod {module} {{}}\n", page(&path)?);
        }
    }
    fs::write(out.join("guide.rs"), guide + "}\n")?;
    fs::write(out.join("README.md"), page(Path::new("README.md"))?)
}

/// Rewrites each `[text](target)` of a page, but for those in its code.
fn relink(page: &str, docs: &Path) -> io::Result<String> {
    let mut new = String::new();
    for (index, mut rest) in page.split("```").enumerate() {
        new += if index == 0 { "" } else { "```" };
        while let Some((before, text, target, after)) = next_link(rest).filter(|_| index % 2 == 0) {
            new += before;
            new += &link(text, target, docs)?;
            rest = after;
        }
        new += rest;
    }
    Ok(new)
}

/// What comes before the first link, its text, its target, and what comes after it.
fn next_link(prose: &str) -> Option<(&str, &str, &str, &str)> {
    let (start, end) = prose.split_once("](")?;
    let ((before, text), (target, after)) = (start.rsplit_once('[')?, end.split_once(')')?);
    Some((before, text, target, after))
}

fn link(text: &str, target: &str, docs: &Path) -> io::Result<String> {
    let (file, anchor) = target.split_at(target.find('#').unwrap_or(target.len()));
    let file = file.trim_start_matches("../docs/");
    Ok(match file {
        _ if file.is_empty() || file.contains("://") => format!("[{text}]({target})"),
        "../logical-clocks/README.md" => format!("[{text}](crate{anchor})"),
        "README.md" => format!("[{text}](crate::guide{anchor})"),
        _ if file.ends_with(".svg") => format!("[{text}]({})", data_url(&docs.join(file))?),
        _ => match (file.strip_prefix("../"), file.strip_suffix(".md")) {
            (None, Some(name)) => {
                format!("[{text}](crate::guide::{}{anchor})", name.replace('-', "_"))
            }
            // The API docs have no page for the repository's other files.
            (Some(path), _) => mention(text, path),
            (None, None) => mention(text, &format!("docs/{file}")),
        },
    })
}

fn mention(text: &str, path: &str) -> String {
    if path.contains(text.trim_matches('`')) {
        format!("`{path}` in the repository")
    } else {
        format!("{text} (`{path}` in the repository)")
    }
}

fn data_url(picture: &Path) -> io::Result<String> {
    let mut url = String::from("data:image/svg+xml,");
    for byte in fs::read(picture)? {
        match byte {
            b'0'..=b'9' | b'a'..=b'z' | b'A'..=b'Z' | b'.' | b'-' => url.push(byte.into()),
            _ => write!(url, "%{byte:02X}").expect("a string takes any text"),
        }
    }
    Ok(url)
}
