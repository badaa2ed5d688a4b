//! The command line.

use std::process::ExitCode;
use std::time::Duration;

use notes::device::{Device, call};
use notes::list::Edit;
use notes::store::Store;
use notes::{Result, demo, server};
use reqwest::Method;

const USAGE: &str = "the commands are
  notes demo                        a server and three clients, each killed along the way
  notes FILE serve ADDRESS          such as 127.0.0.1:8080

offline, where NOTE is a note's text
  notes FILE list
  notes FILE add TEXT [after NOTE]
  notes FILE delete NOTE
  notes FILE tag NOTE TAG
  notes FILE untag NOTE TAG

with the server's URL in NOTES_SERVER
  notes FILE join                   makes a client's file, and prints its id
  notes FILE sync
  notes FILE follow                 syncs until it is killed
  notes FILE start-over             after the server was restored from an old backup
  notes status                      the server's list, and the ids that hold tombstones back
  notes release ID                  stops waiting for a client";

#[tokio::main(flavor = "current_thread")]
async fn main() -> ExitCode {
    let words: Vec<_> = std::env::args_os().map(|it| it.to_string_lossy().into_owned()).collect();
    let result = run(&words.iter().skip(1).map(String::as_str).collect::<Vec<_>>()).await;
    result.inspect_err(|error| eprintln!("notes: {error}")).map_or(ExitCode::FAILURE, |()| 0.into())
}

async fn run(words: &[&str]) -> Result {
    let store = |file: &str| Store::open(file.as_ref());
    let device = |file| Device::open(store(file)?);
    match *words {
        ["demo"] => demo::run(&std::env::current_exe()?)?,
        ["status"] => print!("{}", String::from_utf8(call(Method::GET, "", vec![]).await?)?),
        ["release", id] => _ = call(Method::POST, &format!("clients/{id}/release"), vec![]).await?,
        [file, "serve", address] => server::serve(store(file)?, address).await?,
        [file, "join"] => println!("{}", Device::join(store(file)?).await?),
        [file, "list"] => print!("{}", device(file)?.list()),
        [file, "sync"] => device(file)?.sync().await?,
        [file, "start-over"] => device(file)?.restart(true).await?,
        [file, "follow"] => {
            let mut device = device(file)?;
            println!("following");
            loop {
                device.sync().await?;
                tokio::time::sleep(Duration::from_millis(500)).await;
            }
        }
        [file, "add" | "delete" | "tag" | "untag", ..] => edit(&mut device(file)?, &words[1..])?,
        _ => return Err(USAGE.into()),
    }
    Ok(())
}

fn edit(device: &mut Device, words: &[&str]) -> Result {
    let find = |text| device.list().find(text).ok_or(format!("there is no note {text:?}"));
    let insert =
        |text: &str, after| Edit::Insert { note: fastrand::u64(..), after, text: text.into() };
    let edit = match *words {
        ["add", text] => insert(text, device.list().last()),
        ["add", text, "after", note] => insert(text, Some(find(note)?)),
        ["delete", note] => Edit::Delete { note: find(note)? },
        ["tag", note, tag] => Edit::Tag { note: find(note)?, tag: tag.into() },
        ["untag", note, tag] => Edit::Untag { note: find(note)?, tag: tag.into() },
        _ => return Err(USAGE.into()),
    };
    device.edit(&edit)
}
