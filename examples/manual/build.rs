//! Collects the programs of the README and the manual.
//!
//! A program is a page's `rust` blocks up to one that has a `fn main`. If a `text` block is the
//! next block after that, it is the program's output.

use std::path::Path;
use std::{env, fs, io};

fn main() -> io::Result<()> {
    println!("cargo::rerun-if-changed=../../README.md\ncargo::rerun-if-changed=../../docs");
    let mut pages = vec![Path::new("../../README.md").to_owned()];
    for entry in fs::read_dir("../../docs")? {
        pages.extend(Some(entry?.path()).filter(|path| path.extension() == Some("md".as_ref())));
    }
    pages.sort();

    let (mut modules, mut programs, mut outputs) = (String::new(), String::new(), String::new());
    for page in pages {
        let stem = page.file_stem().unwrap_or_default().to_string_lossy().to_lowercase();
        for (number, (code, output)) in (1..).zip(programs_of(&page)?) {
            let (name, module) = (format!("{stem}-{number}"), stem.replace('-', "_"));
            modules += &format!(
                "mod {module}_{number} {{\n{code}
                    #[allow(clippy::unit_arg)]
                    pub fn run() -> std::process::ExitCode {{
                        std::process::Termination::report(main())
                    }}
                }}\n"
            );
            programs += &format!("({name:?}, {module}_{number}::run),\n");
            outputs += &format!("({name:?}, {output:?}),\n");
        }
    }
    let out = env::var("OUT_DIR").expect("cargo sets it");
    let programs = format!("{modules}const PROGRAMS: &[Program] = &[{programs}];");
    fs::write(format!("{out}/programs.rs"), programs)?;
    fs::write(format!("{out}/outputs.rs"), format!("[{outputs}]"))
}

/// Each program of a page, with its output.
fn programs_of(page: &Path) -> io::Result<Vec<(String, String)>> {
    let text = fs::read_to_string(page)?.replace("\r\n", "\n");
    let mut blocks = text.split("```").skip(1).step_by(2).peekable();
    let (mut programs, mut code) = (Vec::new(), String::new());
    while let Some(block) = blocks.next() {
        code += block.strip_prefix("rust\n").unwrap_or_default();
        if code.contains("fn main(") {
            let output = blocks.peek().and_then(|next| next.strip_prefix("text\n"));
            programs.push((std::mem::take(&mut code), output.unwrap_or_default().to_owned()));
        }
    }
    assert!(code.is_empty(), "{} ends with code that no `fn main` runs", page.display());
    Ok(programs)
}
