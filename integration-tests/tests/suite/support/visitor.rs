//! A visitor to the console who keeps cookies, runs no script and follows no redirect.

use std::collections::BTreeMap;
use std::io::{Read, Write};
use std::net::{SocketAddr, TcpStream};
use std::path::PathBuf;
use std::process::{Command, Stdio};

use super::{Member, World};

#[derive(Clone)]
pub struct Visitor {
    pub address: SocketAddr,
    pub cookies: BTreeMap<String, String>,
    /// Sent with every request.
    pub headers: BTreeMap<&'static str, String>,
    /// The authority to trust, if the console is behind TLS.
    ca: Option<PathBuf>,
}

#[derive(Debug)]
pub struct Page {
    pub status: u16,
    pub head: String,
    pub body: String,
}

impl Visitor {
    pub fn new(world: &World) -> Self {
        Self::at(world.console().addresses.web.unwrap())
    }

    pub fn at(address: SocketAddr) -> Self {
        let headers = [("host", address.to_string())].into();
        Self { address, cookies: BTreeMap::new(), headers, ca: None }
    }

    pub fn by_tls(address: SocketAddr, ca: PathBuf) -> Self {
        Self { ca: Some(ca), ..Self::at(address) }
    }

    pub fn signed_in(world: &World, member: &Member) -> Self {
        let mut visitor = Self::new(world);
        assert_eq!(visitor.post("/sign-in", &[("key", &member.key.secret)]).status, 303);
        visitor
    }

    pub fn get(&mut self, path: &str) -> Page {
        self.send("GET", path, "text/plain", "")
    }

    pub fn token(&mut self) -> String {
        let fields = self.get("/time-zone").hidden("/time-zone");
        fields.into_iter().find(|(name, _)| name == "token").unwrap().1
    }

    /// Posts `fields` with the session's token, as a form of the console's own would.
    pub fn post(&mut self, path: &str, fields: &[(&str, &str)]) -> Page {
        let token = self.token();
        self.post_only(path, &[fields, &[("token", &token)]].concat())
    }

    /// Presses the button `step` of the form on `page` that has nothing to fill in.
    pub fn press(&mut self, page: &Page, action: &str, step: &str) -> Page {
        let hidden = page.hidden(action);
        let fields = hidden.iter().map(|(name, value)| (name.as_str(), value.as_str()));
        let step = (!step.is_empty()).then_some(("step", step));
        self.post_only(action, &fields.chain(step).collect::<Vec<_>>())
    }

    /// A name such as `file"; filename="a.csv` makes a field a file.
    pub fn post_only(&mut self, path: &str, fields: &[(&str, &str)]) -> Page {
        let part = |(name, value): &(&str, &str)| {
            format!(
                "--BOUNDARY\r\ncontent-disposition: form-data; name=\"{name}\"\r\n\r\n{value}\r\n"
            )
        };
        let body = fields.iter().map(part).collect::<String>() + "--BOUNDARY--\r\n";
        self.send("POST", path, "multipart/form-data; boundary=BOUNDARY", &body)
    }

    fn send(&mut self, method: &str, path: &str, kind: &str, body: &str) -> Page {
        let cookies: String =
            self.cookies.iter().map(|(name, value)| format!("{name}={value}; ")).collect();
        let headers: String =
            self.headers.iter().map(|(name, value)| format!("{name}: {value}\r\n")).collect();
        let request = format!(
            "{method} {path} HTTP/1.0\r\n{headers}cookie: {cookies}\r\ncontent-type: {kind}\r\n\
             content-length: {}\r\n\r\n{body}",
            body.len()
        );
        let response =
            String::from_utf8_lossy(&self.exchange(request.as_bytes())).replace('\u{a0}', " ");
        let (head, body) = response.split_once("\r\n\r\n").unwrap();
        for line in head.lines().filter_map(|line| line.strip_prefix("set-cookie: ")) {
            let (name, value) = line.split(';').next().unwrap().split_once('=').unwrap();
            self.cookies.insert(name.into(), value.into());
        }
        Page { status: head[9..12].parse().unwrap(), head: head.into(), body: body.into() }
    }

    fn exchange(&self, request: &[u8]) -> Vec<u8> {
        let Some(ca) = &self.ca else {
            let (mut stream, mut response) =
                (TcpStream::connect(self.address).unwrap(), Vec::new());
            stream.write_all(request).unwrap();
            // A refusal may come before the body is read, and a reset after it.
            let _ = stream.read_to_end(&mut response);
            return response;
        };
        let mut openssl = Command::new("openssl");
        openssl
            .args(["s_client", "-quiet", "-verify_return_error", "-x509_strict", "-CAfile"])
            .arg(ca);
        openssl.arg(self.address.to_string()).stdin(Stdio::piped()).stdout(Stdio::piped());
        let mut client = openssl.stderr(Stdio::null()).spawn().unwrap();
        client.stdin.take().unwrap().write_all(request).unwrap();
        client.wait_with_output().unwrap().stdout
    }
}

impl Page {
    pub fn header(&self, name: &str) -> &str {
        let value = self.head.lines().find_map(|line| line.strip_prefix(name)?.strip_prefix(": "));
        value.unwrap_or_default()
    }

    /// Where the first link that says `text` goes.
    pub fn link(&self, text: &str) -> Option<String> {
        let before = self.body.split_once(&format!("\">{text}</a>"))?.0;
        Some(unescaped(before.rsplit_once("href=\"")?.1).split('#').next()?.into())
    }

    /// The hidden fields of the form that is posted to `action`.
    #[track_caller]
    pub fn hidden(&self, action: &str) -> Vec<(String, String)> {
        let form = self.body.split_once(&format!("method=\"post\" action=\"{action}\""));
        let form = form.expect(&self.body).1.split_once("</form>").unwrap().0;
        let field = |rest: &str| {
            let (name, rest) = rest.split_once("\" value=\"").unwrap();
            (unescaped(name), unescaped(rest.split_once('"').unwrap().0))
        };
        form.split("type=\"hidden\" name=\"").skip(1).map(field).collect()
    }

    /// What it says, without its markup.
    pub fn text(&self) -> String {
        let pieces = self.body.split('<').filter_map(|piece| Some(piece.split_once('>')?.1));
        unescaped(&pieces.flat_map(str::split_whitespace).collect::<Vec<_>>().join(" "))
    }
}

fn unescaped(html: &str) -> String {
    let entities =
        [("&#34;", "\""), ("&#39;", "'"), ("&#60;", "<"), ("&#62;", ">"), ("&#38;", "&")];
    entities.iter().fold(html.into(), |text: String, (entity, plain)| text.replace(entity, plain))
}
