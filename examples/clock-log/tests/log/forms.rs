//! `tracing-subscriber` in each of its forms, writing to memory.

use std::io::{self, Write};
use std::sync::{Arc, LazyLock, Mutex};

use tracing::{Dispatch, Level};
use tracing_subscriber::fmt::MakeWriter;

#[derive(Clone, Default)]
pub struct Buffer(Arc<Mutex<Vec<u8>>>);

impl Buffer {
    pub fn writer(&self) -> impl Fn() -> Self + Send + Sync + use<> {
        let buffer = self.clone();
        move || buffer.clone()
    }

    pub fn text(&self) -> String {
        String::from_utf8(self.0.lock().unwrap().clone()).unwrap()
    }
}

impl Write for Buffer {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.0.lock().unwrap().write(bytes)
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

pub fn forms() -> impl Iterator<Item = String> {
    let options = ["", " colour", " verbose colour", " untargeted", " bare"];
    let forms = ["full", "compact", "pretty", "json", "json flat"].into_iter();
    forms.flat_map(move |form| options.map(|option| format!("{form}{option}")))
}

pub fn subscriber(
    form: &str,
    writer: impl for<'a> MakeWriter<'a> + Send + Sync + 'static,
) -> Dispatch {
    // With a single subscriber, `tracing` caches for all threads whether the first one listens.
    static SECOND: LazyLock<Dispatch> = LazyLock::new(|| {
        tracing_subscriber::fmt().with_max_level(Level::DEBUG).with_writer(io::sink).into()
    });
    LazyLock::force(&SECOND);

    let has = |option| form.contains(option);
    let builder = tracing_subscriber::fmt()
        .with_max_level(if has("quiet") { Level::INFO } else { Level::DEBUG })
        .with_writer(tracing_subscriber::fmt::writer::BoxMakeWriter::new(writer))
        .with_ansi(has("colour"))
        .with_target(!has("bare") && !has("untargeted"))
        .with_level(!has("bare"))
        .with_file(has("verbose"))
        .with_line_number(has("verbose"))
        .with_thread_ids(has("verbose"));
    match form.split(' ').next().unwrap() {
        "full" => builder.into(),
        "compact" => builder.compact().into(),
        "pretty" => builder.pretty().into(),
        _ => builder.json().flatten_event(has("flat")).into(),
    }
}
