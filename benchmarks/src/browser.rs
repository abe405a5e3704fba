//! Just enough of a browser to sign in to the console and fetch its pages.

use std::io::{Read, Write};
use std::net::{SocketAddr, TcpStream};

use anyhow::{Context, Result, ensure};

pub struct Browser {
    address: SocketAddr,
    cookie: String,
}

impl Browser {
    /// Signed in with `key`, if there is one.
    pub fn new(address: SocketAddr, key: Option<String>) -> Result<Self> {
        let mut browser = Self { address, cookie: String::new() };
        let page = browser.ask("/sign-in", None)?;
        let token =
            page.split_once(r#"name="token" value=""#).and_then(|(_, rest)| rest.split('"').next());
        if let Some(key) = key {
            browser.ask(
                "/sign-in",
                Some(&format!("token={}&key={key}", token.context("no token")?)),
            )?;
        }
        Ok(browser)
    }

    /// The body of the page at `path`, to which any `form` is posted.
    pub fn ask(&mut self, path: &str, form: Option<&str>) -> Result<String> {
        let (method, form) = form.map_or(("GET", ""), |form| ("POST", form));
        let headers =
            format!("host: localhost\r\ncookie: {}\r\ncontent-length: {}", self.cookie, form.len());
        let (mut stream, mut response) = (TcpStream::connect(self.address)?, String::new());
        stream
            .write_all(format!("{method} {path} HTTP/1.0\r\n{headers}\r\n\r\n{form}").as_bytes())?;
        stream.read_to_string(&mut response)?;
        let (head, body) = response.split_once("\r\n\r\n").context("no answer")?;
        ensure!(head.contains(" 200 ") || method == "POST", "{path} was refused");
        let cookie =
            head.lines().find_map(|line| line.strip_prefix("set-cookie: ")?.split(';').next());
        self.cookie = cookie.unwrap_or(&self.cookie).to_owned();
        Ok(body.into())
    }
}
