//! A client. It edits its own file, and needs the server only to sync.

use std::time::Duration;

use logical_clocks::Wire;
use logical_clocks::hub::{Client, Download};
use reqwest::{Method, StatusCode};

use crate::Result;
use crate::list::{Edit, List};
use crate::store::{Store, unpack};

/// One client, with its data.
#[derive(Debug)]
pub struct Device {
    client: Client,
    list: List,
    store: Store,
}

impl Device {
    /// Fills a new file from the server, under a random id. Returns that id.
    pub async fn join(mut store: Store) -> Result<u64> {
        if store.load(<Client>::replay)?.is_some() {
            return Err("this file has joined already".into());
        }
        let id = store.id_after(0)?;
        let (client, list) = snapshot(id).await?;
        store.checkpoint(&client, &list)?;
        Ok(id)
    }

    /// Reads a file that has joined.
    pub fn open(store: Store) -> Result<Self> {
        let (client, mut list) = store.load(Client::replay)?.ok_or("this file has not joined")?;
        list.collect(client.stable());
        Ok(Self { client, list, store })
    }

    /// Its data.
    pub fn list(&self) -> &List {
        &self.list
    }

    /// Makes an edit, and stores it.
    pub fn edit(&mut self, edit: &Edit) -> Result {
        self.write(edit)?;
        self.store()
    }

    /// Sends our edits and fetches the others', until neither side has more.
    pub async fn sync(&mut self) -> Result {
        loop {
            if self.client.needs_snapshot() {
                self.restart(false).await?;
            }
            let path = format!("clients/{}/sync", self.id()?);
            let reply = call(Method::POST, &path, self.client.upload().to_bytes()).await?;
            let delivered = self.client.receive(Download::from_bytes(&reply)?)?;
            self.list.apply(&delivered);
            self.list.collect(self.client.stable());
            self.store()?;
            if !self.client.needs_sync() {
                return Ok(());
            }
        }
    }

    /// Goes on from a snapshot. Start over only if the server has refused an upload.
    pub async fn restart(&mut self, starts_over: bool) -> Result {
        // The file was copied or restored, and the other copy may still be in use.
        let id =
            if self.client.is_forked() { self.store.id_after(self.id()?)? } else { self.id()? };
        let (snapshot, list) = snapshot(id).await?;
        let restart = if starts_over { Client::start_over } else { Client::restart };
        let restart = restart(&mut self.client, snapshot)?;
        self.list = list;
        self.list.apply(&restart.reapply);
        for operation in &restart.redo {
            if let Some(edit) = self.list.adapt(postcard::from_bytes(operation.payload())?) {
                self.write(&edit)?;
            }
        }
        println!("took a snapshot, with {} edits to redo", restart.redo.len());
        // Nothing was stored since the restart. The entry lacks the new list, so a checkpoint takes
        // its place.
        let _covered = self.client.take_journal();
        self.store.checkpoint(&self.client, &self.list)
    }

    fn id(&self) -> Result<u64> {
        Ok(*self.client.id().ok_or("this client only reads")?)
    }

    fn write(&mut self, edit: &Edit) -> Result {
        let operation = self.client.write(postcard::to_allocvec(edit)?)?;
        self.list.apply(&[operation]);
        Ok(())
    }

    fn store(&mut self) -> Result {
        self.store.append(&self.client.take_journal(), &self.client, &self.list)
    }
}

async fn snapshot(id: u64) -> Result<(Client, List)> {
    unpack(&call(Method::POST, &format!("clients/{id}/admit"), Vec::new()).await?)
}

/// One request to the server whose URL is in `NOTES_SERVER`.
pub async fn call(method: Method, path: &str, body: Vec<u8>) -> Result<Vec<u8>> {
    let server =
        std::env::var("NOTES_SERVER").map_err(|_| "set NOTES_SERVER to the server's URL")?;
    let http = reqwest::Client::builder().no_proxy().timeout(Duration::from_secs(30)).build()?;
    let response = http.request(method, format!("{server}/{path}")).body(body).send().await?;
    match response.status() {
        StatusCode::OK => Ok(response.bytes().await?.into()),
        StatusCode::CONFLICT => Err(format!("{}: run `start-over`", response.text().await?).into()),
        status => Err(format!("{status}: {}", response.text().await?).into()),
    }
}
