//! Headless Chromium, driven as a person would.

use std::collections::BTreeSet;
use std::io::{BufRead, BufReader};
use std::os::unix::process::CommandExt;
use std::path::PathBuf;
use std::process::{Child, Command, Stdio};
use std::sync::Mutex;
use std::time::Duration;

use fantoccini::elements::Element;
use fantoccini::{ClientBuilder, Locator};
use hyper_util::client::legacy::connect::HttpConnector;

use super::{Folder, Signal, Value, eventually, json, signal};

pub struct Browser {
    pub page: fantoccini::Client,
    driver: Child,
    /// Its profile, and its downloads.
    folder: Folder,
    /// The kinds of page whose accessibility has been checked.
    pub(super) kinds_checked: Mutex<BTreeSet<String>>,
}

impl Browser {
    pub async fn open(url: &str) -> Self {
        let mut command = Command::new("chromedriver");
        let driver = command.arg("--port=0").stdout(Stdio::piped()).process_group(0).spawn();
        let mut driver = driver.expect("chromedriver is on the PATH");
        let port = BufReader::new(driver.stdout.as_mut().unwrap()).lines().find_map(|line| {
            line.unwrap()
                .split_once("successfully on port ")?
                .1
                .trim_end_matches('.')
                .parse::<u16>()
                .ok()
        });
        let profile = Folder::new();
        let flags = "headless disable-gpu disable-quic no-first-run disable-background-networking \
            disable-component-update disable-sync disable-dev-shm-usage window-size=1280,1000";
        let mut flags: Vec<_> = flags.split(' ').map(|flag| format!("--{flag}")).collect();
        flags.push(format!("--user-data-dir={}", profile.path().display()));
        // Chromium will not start as root with its sandbox.
        flags.extend(nix::unistd::Uid::effective().is_root().then(|| "--no-sandbox".into()));
        let prefs = json!({"download.default_directory": profile.path()});
        let mut builder = ClientBuilder::new(HttpConnector::new());
        builder.capabilities(
            [("goog:chromeOptions".into(), json!({"args": flags, "prefs": prefs}))]
                .into_iter()
                .collect(),
        );
        let page = builder.connect(&format!("http://127.0.0.1:{}", port.unwrap())).await.unwrap();
        let browser = Self { page, driver, folder: profile, kinds_checked: Mutex::default() };
        browser.page.goto(url).await.unwrap();
        browser
    }

    pub async fn find(&self, css: &str) -> Element {
        self.wait_for(Locator::Css(css)).await
    }

    async fn wait_for(&self, locator: Locator<'_>) -> Element {
        let patient =
            self.page.wait().at_most(Duration::from_secs(60)).every(Duration::from_millis(30));
        match patient.for_element(locator).await {
            Ok(element) => element,
            Err(_) => panic!("no {locator:?} in:\n{}", self.value("document.body.innerText").await),
        }
    }

    /// Waits until the page says `text`, whatever kind of spaces it has.
    pub async fn sees(&self, text: &str) {
        let spaced = "normalize-space(translate(., '\u{a0}', ' '))";
        self.wait_for(Locator::XPath(&format!("//main[contains({spaced}, '{text}')]"))).await;
    }

    /// Clicks the link or button that says `text`, and waits for the next page.
    pub async fn click(&self, text: &str) {
        self.click_within("", text).await;
    }

    /// The same, in the row of a table that begins with `first`.
    pub async fn click_in_row(&self, first: &str, text: &str) {
        self.click_within(&format!("//tr[td[1] = '{first}']"), text).await;
    }

    async fn click_within(&self, scope: &str, text: &str) {
        let (target, old) = (self.control(scope, text).await, self.find("html").await);
        target.click().await.unwrap();
        eventually("the next page", async || old.tag_name().await.err()).await;
        self.check_accessibility().await;
    }

    pub async fn control(&self, scope: &str, text: &str) -> Element {
        let path = format!("{scope}//*[self::a or self::button][normalize-space() = '{text}']");
        self.wait_for(Locator::XPath(&path)).await
    }

    /// Clicks the link that says `text`, and gives the path of the file that arrives as `name`.
    pub async fn download(&self, text: &str, name: &str) -> PathBuf {
        self.control("", text).await.click().await.unwrap();
        eventually(name, async || Some(self.folder.join(name)).filter(|file| file.exists())).await
    }

    /// The first field whose label begins with `label`.
    pub async fn field(&self, label: &str) -> Element {
        let path = format!("//*[@id = //label[starts-with(., '{label}')]/@for]");
        self.wait_for(Locator::XPath(&path)).await
    }

    /// Types in fields, or for a file chooses its path.
    pub async fn fill(&self, fields: &[(&str, &str)]) {
        for (label, text) in fields {
            let field = self.field(label).await;
            if field.tag_name().await.unwrap() == "select" {
                field.select_by_value(text).await.unwrap();
            } else {
                field.clear().await.unwrap();
                field.send_keys(text).await.unwrap();
            }
        }
    }

    pub async fn text(&self, css: &str) -> String {
        self.find(css).await.text().await.unwrap()
    }

    pub async fn press(&self, css: &str, keys: &str) {
        self.find(css).await.send_keys(keys).await.unwrap();
    }

    pub async fn value(&self, expression: &str) -> Value {
        self.page.execute(&format!("return {expression}"), Vec::new()).await.unwrap()
    }

    /// Saves pictures of the whole page, on a phone and on a desk, if `SCREENSHOTS` in the
    /// environment names a folder for them.
    pub async fn snap(&self, name: &str) {
        let Some(folder) = std::env::var_os("SCREENSHOTS") else { return };
        for (width, suffix) in [(390, "-phone"), (1280, "")] {
            self.page.set_window_size(width, 800).await.unwrap();
            let height =
                self.value("document.documentElement.scrollHeight").await.as_u64().unwrap();
            self.page.set_window_size(width, height as u32 + 150).await.unwrap();
            let picture = self.page.screenshot().await.unwrap();
            std::fs::write(PathBuf::from(&folder).join(format!("{name}{suffix}.png")), picture)
                .unwrap();
        }
    }

    /// The page as it prints, in PDF. It is saved beside the screenshots.
    pub async fn print(&self, name: &str) -> Vec<u8> {
        let pdf = self.page.print(Default::default()).await.unwrap();
        if let Some(folder) = std::env::var_os("SCREENSHOTS") {
            std::fs::write(PathBuf::from(folder).join(format!("{name}.pdf")), &pdf).unwrap();
        }
        pdf
    }

    pub async fn shown_on_map(&self) -> String {
        self.find("#map[data-shown]").await.attr("data-shown").await.unwrap().unwrap()
    }
}

impl Drop for Browser {
    fn drop(&mut self) {
        signal(-(self.driver.id() as i32), Signal::SIGKILL);
        self.driver.wait().unwrap();
    }
}
