//! Runs every `sh` block of the manual, in order, in one shell for each page.

use crate::support::*;

/// With a `world`, the shell starts as the regulator, as it does after `clearband up`.
fn follow(page: &str, world: Option<&World>) {
    let (text, folder) = (std::fs::read_to_string(in_repository(page)).unwrap(), Folder::new());
    let blocks = text.split("```sh\n").skip(1).map(|rest| rest.split_once("```").unwrap().0);
    let script: String = blocks.collect();
    assert_says(&script, "clearband ");
    std::fs::create_dir(folder.join("bin")).unwrap();
    std::os::unix::fs::symlink(under_test(), folder.join("bin/clearband")).unwrap();
    std::os::unix::fs::symlink(
        in_repository("integration-tests"),
        folder.join("integration-tests"),
    )
    .unwrap();
    let mut shell = folder.program("bash");
    shell.args(["-exuo", "pipefail", "-c", &script]);
    shell.env(
        "PATH",
        format!("{}:{}", folder.join("bin").display(), std::env::var("PATH").unwrap()),
    );
    if let Some(world) = world {
        let platform = &world.platform;
        let profile = json!({
            "registry": platform.registry.url(), "orchestrator": platform.orchestrators[0].url(),
            "audit": platform.audit.url(), "ca_cert": platform.secrets.ca_cert,
            "key": world.regulator.key.secret,
        });
        let lines =
            profile.as_object().unwrap().iter().map(|(name, value)| format!("{name} = {value}\n"));
        folder.write("regulator.toml", lines.collect::<String>());
        shell.env("CLEARBAND_PROFILE", folder.join("regulator.toml"));
    }
    Ran::of(&mut shell).ok();
}

#[test]
fn the_offline_commands_work() {
    for page in [
        "README.md",
        "docs/files.md",
        "docs/spectrum.md",
        "docs/radio.md",
        "docs/pricing.md",
        "docs/mechanisms.md",
    ] {
        follow(page, None);
    }
}

#[tokio::test(flavor = "multi_thread")]
async fn each_guide_can_be_followed_on_a_new_platform() {
    for guide in ["regulator", "bidder", "auditor", "register"] {
        follow(&format!("docs/{guide}.md"), Some(&World::start().await));
    }
}

#[test]
fn the_operations_page_lists_every_variable_of_the_services() {
    let (page, command) = (
        std::fs::read_to_string(in_repository("docs/operations.md")).unwrap(),
        clearband::command(),
    );
    let flags =
        command.find_subcommand("serve").unwrap().get_subcommands().flat_map(|s| s.get_arguments());
    for variable in flags.filter_map(|flag| flag.get_env()) {
        assert!(page.contains(&format!("`{}`", variable.display())), "{variable:?}");
    }
}
