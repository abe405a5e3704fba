//! A real mail server, and the letters that reach it.

use std::cell::RefCell;
use std::collections::BTreeSet;
use std::io::{BufRead, BufReader};
use std::process::{Child, Command, Stdio};

use clearband_local::{Mail, Options};

use super::{Folder, Member, World, eventually};

pub struct MailServer {
    process: Child,
    port: u16,
    folder: Folder,
    /// The positions of the letters that [`MailServer::next`] has given.
    read: RefCell<BTreeSet<usize>>,
}

#[derive(Debug, serde::Deserialize)]
pub struct Letter {
    /// The addresses on its envelope.
    pub to: Vec<String>,
    pub headers: Vec<String>,
    pub reader: String,
    pub subject: String,
    pub body: String,
}

impl Letter {
    pub fn link(&self) -> &str {
        self.body.lines().find(|line| line.starts_with("http")).unwrap()
    }

    pub fn token(&self) -> &str {
        self.link().split_once("code=").unwrap().1
    }
}

fn listen(folder: &Folder, port: u16) -> (Child, u16) {
    let mut python = Command::new("python3");
    python.args(["-c", include_str!("mail_server.py")]).arg(folder.join("letters"));
    let mut process = python.arg(port.to_string()).stdout(Stdio::piped()).spawn().unwrap();
    let port = BufReader::new(process.stdout.as_mut().unwrap()).lines().next();
    (process, port.unwrap().unwrap().parse().unwrap())
}

impl MailServer {
    /// A platform with a console, and the server that it sends to.
    pub async fn with_world() -> (World, Self) {
        Self::with(&[], |_| {}).await
    }

    pub async fn with(
        variables: &[(&str, &str)],
        adjust: impl FnOnce(&mut Options),
    ) -> (World, Self) {
        let folder = Folder::new();
        let (process, port) = listen(&folder, 0);
        let server = Self { process, port, folder, read: RefCell::default() };
        let world = World::with(variables, |options| {
            adjust(options);
            options.console = true;
            options.mail = Some(Mail::Server(format!("smtp://127.0.0.1:{port}")));
        });
        (world.await, server)
    }

    pub fn stop(&mut self) {
        self.process.kill().unwrap();
        self.process.wait().unwrap();
    }

    pub fn start_again(&mut self) {
        (self.process, _) = listen(&self.folder, self.port);
    }

    pub fn all(&self) -> Vec<Letter> {
        let text = std::fs::read_to_string(self.folder.join("letters")).unwrap_or_default();
        let whole_lines = text.split_inclusive('\n').filter(|line| line.ends_with('\n'));
        whole_lines.map(|line| serde_json::from_str(line).unwrap()).collect()
    }

    /// Waits for a letter to `address`, with `words` in its subject, that has not been given before.
    pub async fn next(&self, address: &str, words: &str) -> Letter {
        let is_new = |(position, letter): &(usize, Letter)| {
            letter.to == [address]
                && letter.subject.contains(words)
                && self.read.borrow_mut().insert(*position)
        };
        let what = format!("{words:?} to {address}");
        eventually(&what, async || self.all().into_iter().enumerate().find(is_new)).await.1
    }

    /// The sorted subjects of all that `address` has been sent, once the queue is empty.
    pub async fn subjects(&self, world: &World, address: &str) -> Vec<String> {
        let unsent = || world.sql("SELECT id FROM letters WHERE sent_at IS NULL").ok();
        eventually("an empty queue", async || unsent().trim().is_empty().then_some(())).await;
        let letters = self.all().into_iter().filter(|letter| letter.to == [address]);
        let mut subjects: Vec<_> = letters.map(|letter| letter.subject).collect();
        subjects.sort();
        subjects
    }

    /// Has `inviter` invite `address`, for `bidder` if that is not empty, and signs them in.
    pub async fn invited(
        &self,
        world: &World,
        inviter: &Member,
        bidder: &str,
        address: &str,
    ) -> Member {
        call!(inviter.people(), invite_person, {"bidder": bidder, "name": "A colleague", "email": address}).unwrap();
        world.spend(self.next(address, "invited").await.token()).await.unwrap()
    }
}

impl World {
    pub async fn spend(&self, token: &str) -> Result<Member, super::Status> {
        let spent = call!(self.platform.client().unwrap().people(), spend_link, {"token": token})?;
        Ok(self.member(spent.key))
    }
}

impl Drop for MailServer {
    fn drop(&mut self) {
        self.stop();
    }
}
