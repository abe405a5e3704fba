//! The deployment files ask of the binary only what it accepts. No container is run.

use std::collections::BTreeMap;

use crate::support::*;

/// Stands for a value that the operator may give. Every such variable can take it.
const PASSED_ON: &str = "https://host.example/{z}/{x}/{y}.png";

/// The YAML documents of one file.
fn documents(path: &std::path::Path) -> Vec<Value> {
    let script =
        "import json, sys, yaml; print(json.dumps(list(yaml.safe_load_all(open(sys.argv[1])))))";
    serde_json::from_value(
        Ran::of(Folder::new().program("python3").args(["-c", script]).arg(path)).json(),
    )
    .unwrap()
}

/// Parses the command, with each variable given as the flag that it stands for.
fn assert_accepted(arguments: &Value, variables: BTreeMap<&str, &str>) {
    let words = arguments.as_array().unwrap().iter().map(|word| word.as_str().unwrap().to_owned());
    let (root, mut line): (_, Vec<_>) = (clearband::command(), words.collect());
    let leaf =
        line.iter().fold(&root, |command, word| command.find_subcommand(word).unwrap_or(command));
    for (name, value) in variables.into_iter().filter(|(name, _)| !name.starts_with("OTEL_")) {
        let flag = leaf.get_arguments().find(|flag| flag.get_env().is_some_and(|own| own == name));
        let flag = flag.unwrap_or_else(|| panic!("{arguments} takes no {name}"));
        line.push(format!("--{}", flag.get_long().unwrap()));
        if flag.get_action().takes_values() {
            line.push(value.to_owned());
        } else {
            assert_eq!(value, "true", "{name}");
        }
    }
    root.no_binary_name(true).try_get_matches_from(line).unwrap();
}

#[test]
fn compose_runs_commands_and_sets_variables_that_the_binary_accepts() {
    let compose = documents(&in_repository("deploy/compose.yaml")).remove(0);
    let services = compose["services"].as_object().unwrap().values();
    let is_ours = |service: &&Value| service["image"] == "${CLEARBAND_IMAGE:-clearband}";
    let ours: Vec<_> = services.filter(is_ours).collect();
    assert_eq!(ours.len(), 6);
    for service in ours {
        let variables = service["environment"].as_object().unwrap().iter();
        assert_accepted(
            &service["command"],
            variables.map(|(k, v)| (k.as_str(), v.as_str().unwrap_or(PASSED_ON))).collect(),
        );
    }
}

#[test]
fn kubernetes_runs_commands_and_sets_variables_that_the_binary_accepts() {
    let folder = in_repository("deploy/kubernetes");
    let kustomization = documents(&folder.join("kustomization.yaml")).remove(0);
    let files = kustomization["resources"].as_array().unwrap().iter();
    let objects: Vec<_> =
        files.flat_map(|file| documents(&folder.join(file.as_str().unwrap()))).collect();
    let containers: Vec<_> =
        objects.iter().filter_map(|o| o.pointer("/spec/template/spec/containers/0")).collect();
    assert_eq!(containers.len(), 6);
    for container in containers {
        let mut variables = BTreeMap::new();
        for source in container["envFrom"].as_array().into_iter().flatten() {
            let is_it = |o: &&Value| {
                o["kind"] == "ConfigMap" && o["metadata"]["name"] == source["configMapRef"]["name"]
            };
            let data = objects.iter().find(is_it).unwrap()["data"].as_object().unwrap();
            variables
                .extend(data.iter().map(|(name, value)| (name.as_str(), value.as_str().unwrap())));
        }
        for variable in container["env"].as_array().unwrap() {
            variables.insert(
                variable["name"].as_str().unwrap(),
                variable["value"].as_str().unwrap_or("a secret"),
            );
        }
        assert_accepted(&container["args"], variables);
    }
}

#[test]
fn make_secrets_adds_only_what_is_missing_and_satisfies_a_strict_client() {
    let folder = Folder::new();
    std::fs::copy(in_repository("deploy/make-secrets"), folder.join("make-secrets")).unwrap();
    folder.write(".env", "OWNER_PASSWORD=mine");
    let run = |line: &str| Ran::of(folder.program("bash").args(["-c", line])).ok();
    run("./make-secrets console.example 192.0.2.7 2001:db8::7");
    let made = || run("cat .env secrets/*");
    let first = made();
    assert!(
        first.starts_with("OWNER_PASSWORD=mine\n") && first.contains("\nSESSION_SECRET="),
        "{first}"
    );
    for name in
        ["hostname console.example", "hostname orchestrator", "ip 192.0.2.7", "ip 2001:db8::7"]
    {
        run(&format!(
            "openssl verify -x509_strict -purpose sslserver -CAfile secrets/ca.pem -verify_{name} secrets/tls.crt"
        ));
    }
    run("./make-secrets");
    assert_eq!(made(), first);
}

#[test]
fn renewing_keeps_the_names_the_other_authorities_and_the_trust_of_old_clients() {
    let folder = Folder::new();
    std::fs::copy(in_repository("deploy/make-secrets"), folder.join("make-secrets")).unwrap();
    let run = |line: &str| Ran::of(folder.program("bash").args(["-ec", line])).ok();
    run("./make-secrets console.example 2001:db8::7; cp -r secrets old");
    run("openssl req -x509 -key old/tls.key -subj /CN=database | tee other.pem >>secrets/ca.pem");
    run("./make-secrets --renew new.example");
    for (file, is_kept) in [("tls.crt", false), ("signing.key", true), ("ca.key", true)] {
        let [old, new] = ["old", "secrets"].map(|place| folder.read(&format!("{place}/{file}")));
        assert_eq!(old == new, is_kept, "{file}");
    }
    assert!(folder.read("secrets/ca.pem").ends_with(&folder.read("other.pem")));
    for authority in ["old/ca.pem", "secrets/ca.pem"] {
        for name in ["hostname console.example", "hostname new.example", "ip 2001:db8::7"] {
            run(&format!(
                "openssl verify -x509_strict -CAfile {authority} -verify_{name} secrets/tls.crt"
            ));
        }
    }
}

#[tokio::test(flavor = "multi_thread")]
async fn a_service_reports_when_its_certificates_expire() {
    let mut world = World::start().await;
    std::fs::copy(in_repository("deploy/make-secrets"), world.folder.join("make-secrets")).unwrap();
    Ran::of(world.folder.program("bash").arg("./make-secrets")).ok();
    let orchestrator = &mut world.platform.orchestrators[0];
    for (variable, file) in [("TLS_CERT", "tls.crt"), ("TLS_KEY", "tls.key"), ("CA_CERT", "ca.pem")]
    {
        let path = world.folder.join("secrets").join(file);
        orchestrator.set(&format!("CLEARBAND_{variable}"), path.to_str());
    }
    orchestrator.stop().await;
    orchestrator.restart().await.unwrap();
    let days_left = |file: &str| {
        let series = format!("clearband_certificate_expiry_seconds{{file=\"{file}\"}}");
        ((metric(orchestrator, &series) - chrono::Utc::now().timestamp() as f64) / 86_400.0).round()
    };
    assert_eq!([days_left("tls_cert"), days_left("ca_cert")], [365.0, 3650.0]);
}

#[test]
fn every_alert_is_seen_to_fire_and_to_be_quiet() {
    let [rules, tests] = ["alerts.yaml", "alerts-test.yaml"]
        .map(|name| documents(&in_repository("deploy").join(name)).remove(0));
    let cases = tests["tests"].as_array().unwrap().iter();
    let checks: Vec<_> =
        cases.flat_map(|case| case["alert_rule_test"].as_array().unwrap()).collect();
    for rule in rules["groups"][0]["rules"].as_array().unwrap() {
        let own = checks.iter().filter(|check| check["alertname"] == rule["alert"]);
        let fires: Vec<_> = own.map(|check| check.get("exp_alerts").is_some()).collect();
        assert!(fires.contains(&true) && fires.contains(&false), "{}", rule["alert"]);
    }
    let mut promtool = std::process::Command::new("promtool");
    Ran::of(promtool.args(["test", "rules"]).arg(in_repository("deploy/alerts-test.yaml"))).ok();
}
