//! Checks pages with axe.

use std::process::Command;
use std::sync::LazyLock;

use super::{Browser, Ran, Value, eventually, json};

/// axe's script, which `scripts/test` installs in a Python package.
static AXE: LazyLock<String> = LazyLock::new(|| {
    let print = "import importlib.resources as r; print((r.files('axe_core_python') / 'axe.min.js').read_text('utf-8'))";
    Ran::of(Command::new("python3").args(["-X", "utf8", "-c", print])).ok()
});

const SERIOUS_FAULTS: &str =
    "axe.run({resultTypes: ['violations']}).then(({violations}) => violations
    .filter(({impact}) => ['serious', 'critical'].includes(impact))
    .flatMap(({id, nodes}) => nodes.map(({html}) => `${id}: ${html}`)))";

/// Two pages that are made of the same elements and classes are of one kind.
const KIND: &str = "[...new Set([...document.querySelectorAll('main *')].map(one => one.tagName + one.getAttribute('class') + one.id))].join()";

impl Browser {
    /// A page that follows a round may load itself again meanwhile, so this tries until it is done.
    async fn run(&self, script: &str) -> Value {
        eventually("a script", async || self.page.execute(script, Vec::new()).await.ok()).await
    }

    pub async fn serious_faults(&self) -> Value {
        self.run(&format!("{}\nreturn {SERIOUS_FAULTS}", *AXE)).await
    }

    /// Every page that a test reaches by a click comes here. One of each kind is checked.
    pub async fn check_accessibility(&self) {
        self.find("main").await;
        let kind = self.run(&format!("return {KIND}")).await.to_string();
        if self.kinds_checked.lock().unwrap().insert(kind) {
            assert_eq!(
                self.serious_faults().await,
                json!([]),
                "{}",
                self.value("location.href").await
            );
        }
    }
}
