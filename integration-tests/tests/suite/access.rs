//! Who may call what, and who may see which bid.

use crate::support::*;

/// Who gets past the gate: Regulator, Bidder, Auditor, the Public with no key, Nobody's key, or the
/// solver Token, where no market is public. This is written apart from the server's own table, so that a change to either is noticed.
fn admitted(method: &str) -> &'static str {
    match method {
        "ApplyAsBidder" => "RBAPNT",
        "RegisterBidder" | "DecideBidder" | "UpdateBidder" | "CreateMarket" | "UpdateMarket"
        | "SetMarketPaused" | "SetMarketPublic" | "ExtendRound" | "OpenRound" | "CloseRound"
        | "CancelRound" | "RetryRound" | "UploadTerrain" | "GetTerrain" => "R",
        "SubmitRequest" | "AmendRequest" | "WithdrawRequest" | "UploadRequests"
        | "ListRequests" | "ListReceipts" | "ProveReceipt" | "WithdrawUnseen" => "B",
        "ApproveTransfer" | "RevokeLease" | "MoveLease" | "ImportLeases" | "SetBillingTerms"
        | "RecordPayment" => "R",
        "BuyLease" | "ReturnLease" | "OfferTransfer" | "AcceptTransfer" => "B",
        "ListDisturbedLeases" | "ListRegisterEvents" => "RA",
        "ListRegister" | "GetLease" | "GetLicence" | "ListTransfers" | "GetBillingTerms"
        | "GetCustomer" | "ListPostings" | "ListBalances" => "RBA",
        "IssueKey" | "CancelTransfer" | "SetCustomer" => "RB",
        "ListBidders" | "SearchRounds" | "ListRoundResults" | "ListBidderHistory"
        | "ListHolders" | "ListRequestHistory" | "ListActions" | "ListStatistics"
        | "ExportRound" | "ExportTerrain" => "RA",
        "GetBidder" | "GetCaller" | "ListKeys" | "RotateKey" | "RevokeKey" | "GetMarket"
        | "ListLeases" | "StreamSettings" | "GetRound" | "ListRounds" | "WatchMarket"
        | "ListResults" | "ListInvoices" | "ExplainResult" | "GetAvailability" | "ListCharges"
        | "ListSigningKeys" | "PreviewRequest" | "GetRelief" => "RBA",
        "InvitePerson" => "RB",
        "RemovePerson" | "ListPeople" | "GetOwnPerson" | "SetMail" => "RBA",
        "ListMarkets" | "CheckLease" | "DescribeMail" | "SendLink" | "SpendLink" => "RBAP",
        "DescribeSolver" | "Solve" => "T",
        _ => panic!("{method} has no access rule in this test"),
    }
}

#[tokio::test(flavor = "multi_thread")]
async fn every_rpc_admits_exactly_the_callers_that_it_should() {
    let world = World::start().await;
    world.bidder("alice").await;
    let revoked = world.bidder("gone").await;
    call!(world.regulator.registry(), revoke_key, {"id": revoked.key.id}).unwrap();
    let rpcs = Rpc::all(&world);
    assert!(rpcs.len() > 40);
    for rpc in rpcs {
        let mut callers = vec![
            ('P', String::new()),
            ('N', "cb_never_issued".into()),
            ('N', revoked.key.secret.clone()),
            ('T', world.platform.secrets.solver_token.clone()),
        ];
        // New ones each time, since RotateKey uses a key up.
        for (letter, role, bidder) in
            [('R', "REGULATOR", ""), ('A', "AUDITOR", ""), ('B', "BIDDER", "alice")]
        {
            let key = json!({"role": format!("ROLE_{role}"), "bidder": bidder});
            let issued = call!(world.regulator.registry(), issue_key, key).unwrap();
            callers.push((letter, issued.key.unwrap().secret));
        }
        for (letter, key) in callers {
            let status = rpc.call(&key).await.err().unwrap_or(Status::ok(""));
            assert_ne!(status.code(), Code::Unimplemented, "{} has no access rule", rpc.method);
            let is_stopped = status.code() == Code::Unauthenticated
                || status.message().contains("is not open to");
            assert_eq!(
                !is_stopped,
                admitted(&rpc.method).contains(letter),
                "{} by {letter}: {status}",
                rpc.method
            );
        }
    }
}

#[tokio::test(flavor = "multi_thread")]
async fn with_no_key_only_a_public_markets_terms_rounds_and_leases_can_be_read() {
    let world = World::start().await;
    let (alice, lot) = (world.bidder("alice").await, world.first_round("m").await);
    lot.bid(&alice, "mast", 0, "7654.32").await;
    lot.publish().await;
    world.market("hidden").await;
    let answered = async || {
        let mut methods = Vec::new();
        for rpc in Rpc::all(&world).into_iter().filter(|rpc| rpc.method != "ApplyAsBidder") {
            let answer = rpc.call("").await;
            let text = format!("{answer:?}");
            assert!(!text.contains("7654.32") && !text.contains("hidden"), "{}", rpc.method);
            if !answer.is_err_and(|status| status.code() == Code::Unauthenticated) {
                methods.push(rpc.method);
            }
        }
        methods.sort();
        methods.join(" ")
    };
    assert_eq!(answered().await, "CheckLease DescribeMail ListMarkets SendLink SpendLink");
    world.run(&world.regulator, "market make-public m --reason consultation").ok();
    let reads = "CheckLease DescribeMail GetAvailability GetMarket GetRelief GetRound ListLeases ListMarkets SendLink SpendLink StreamSettings";
    assert_eq!(answered().await, reads);

    let public = world.platform.client().unwrap();
    let rounds = |market| json!({"filter": {"market": market}});
    assert_eq!(call!(public.markets(), list_rounds, rounds("m")).unwrap().rounds.len(), 1);
    for market in ["", "hidden", "absent"] {
        let listed = call!(public.markets(), list_rounds, rounds(market));
        assert_refused(listed, Code::Unauthenticated, "public market");
    }
    world.run(&world.regulator, "market make-private m --reason over").ok();
    assert_eq!(answered().await, "CheckLease DescribeMail ListMarkets SendLink SpendLink");
}

#[tokio::test(flavor = "multi_thread")]
async fn callers_with_no_key_share_one_rate_that_holders_of_keys_do_not() {
    let world = World::with(&[("CLEARBAND_PUBLIC_CALLS_PER_SECOND", "5")], |_| {}).await;
    let public = world.platform.client().unwrap();
    let calls = (0..200).map(async |_| call!(public.markets(), list_markets, {}));
    let refused = futures::future::join_all(calls).await.into_iter().find(Result::is_err);
    assert_refused(refused.unwrap(), Code::ResourceExhausted, "5 calls a second with no key");
    call!(world.regulator.markets(), list_markets, {}).unwrap();
}

/// The methods whose answer to `member` holds alice's bid.
pub async fn leaks(world: &World, member: &Member) -> Vec<String> {
    let mut leaks = Vec::new();
    let changes_things = ["RotateKey", "WithdrawRequest", "WithdrawUnseen", "ReturnLease"];
    for rpc in Rpc::all(world).into_iter().filter(|rpc| !changes_things.contains(&&*rpc.method)) {
        let answer = rpc.call(&member.key.secret).await.unwrap_or_else(|status| status.to_string());
        leaks.extend(answer.contains("7654.32").then_some(rpc.method));
    }
    leaks
}

#[tokio::test(flavor = "multi_thread")]
async fn a_bid_is_seen_only_by_its_owner_until_the_seal_and_never_by_another_bidder() {
    let world = World::start().await;
    let (alice, bob) = (world.bidder("alice").await, world.bidder("bob").await);
    let (lot, auditor) = (world.first_round("m").await, world.auditor().await);
    lot.bid(&alice, "mast", 0, "7654.32").await;
    lot.bid(&bob, "mast", 50, "10.00").await;
    let issued =
        call!(world.regulator.registry(), issue_key, {"role": "ROLE_BIDDER", "bidder": "alice"});
    let regulator_as_alice = world.member(issued.unwrap().key);

    assert_eq!(leaks(&world, &alice).await, ["ListRequests", "ListReceipts"]);
    for outsider in [&world.regulator, &auditor, &bob, &regulator_as_alice] {
        assert_eq!(leaks(&world, outsider).await, [""; 0]);
    }
    let probe = lot.amend(&regulator_as_alice, lot.request("mast", 0, "1")).await;
    assert_refused(probe, Code::PermissionDenied, "unrelated key");

    lot.publish().await;
    assert!(leaks(&world, &auditor).await.contains(&"ExportRound".to_owned()));
    assert_eq!(leaks(&world, &bob).await, [""; 0]);
    let own =
        call!(bob.audit(), explain_result, {"market": "m", "round": 1, "id": "mast"}).unwrap();
    assert_eq!(
        (own.blockers[0].bid.as_str(), own.options.len(), own.wins_from.as_str()),
        ("", 0, "")
    );

    let logs = world.logs();
    assert_says(&logs, "published");
    for secret in ["7654.32", "765432,", &alice.key.secret, &world.platform.secrets.solver_token] {
        assert!(!logs.contains(secret));
    }
}

#[tokio::test(flavor = "multi_thread")]
async fn another_bidders_key_changes_nothing_of_mine() {
    let world = World::start().await;
    let (alice, bob) = (world.bidder("alice").await, world.bidder("bob").await);
    let lot = world.first_round("m").await;
    lot.bid(&alice, "mast", 0, "5.00").await;
    assert_refused(lot.withdraw(&bob, "mast").await, Code::NotFound, "of yours");
    assert_refused(lot.amend(&bob, lot.request("mast", 0, "1")).await, Code::NotFound, "of yours");
    assert_refused(
        call!(bob.registry(), revoke_key, {"id": alice.key.id}),
        Code::NotFound,
        "of yours",
    );
    assert_refused(
        call!(bob.registry(), get_bidder, {"id": "alice"}),
        Code::PermissionDenied,
        "own",
    );
    assert_refused(
        call!(bob.registry(), list_keys, {"bidder": "alice"}),
        Code::PermissionDenied,
        "own",
    );
    for key in
        [json!({"role": "ROLE_BIDDER", "bidder": "alice"}), json!({"role": "ROLE_REGULATOR"})]
    {
        assert_refused(call!(bob.registry(), issue_key, key), Code::PermissionDenied, "only");
    }
    assert_eq!(lot.standing(&alice).await, ["mast 5.00"]);
}

#[tokio::test(flavor = "multi_thread")]
async fn a_key_is_stored_hashed_and_stops_working_when_it_is_rotated() {
    let world = World::start().await;
    let (old, lot) = (world.bidder("alice").await, world.first_round("m").await);
    lot.bid(&old, "mast", 0, "5.00").await;
    let spare =
        world.member(call!(old.registry(), issue_key, {"role": "ROLE_BIDDER"}).unwrap().key);
    let new = world.member(call!(old.registry(), rotate_key, {}).unwrap().key);
    for key in [old, spare] {
        assert_refused(lot.withdraw(&key, "mast").await, Code::Unauthenticated, "revoked");
    }
    assert_eq!(lot.standing(&new).await, ["mast 5.00"]);
    let listed = call!(new.registry(), list_keys, {}).unwrap().keys;
    assert!(listed.len() == 3 && listed.iter().all(|key| key.secret.is_empty()));
    let random_part = &new.key.secret[new.key.secret.len() - 20..];
    assert!(!world.sql("SELECT * FROM api_keys").ok().contains(random_part));
}

#[tokio::test(flavor = "multi_thread")]
async fn a_key_over_its_rate_is_refused_and_other_keys_are_not() {
    let world = World::with(&[("CLEARBAND_CALLS_PER_SECOND", "5")], |_| {}).await;
    let (eager, calm) = (world.bidder("eager").await, world.bidder("calm").await);
    let calls = (0..200).map(async |_| call!(eager.markets(), list_markets, {}));
    let refused = futures::future::join_all(calls).await.into_iter().find(Result::is_err);
    assert_refused(refused.unwrap(), Code::ResourceExhausted, "5 calls a second");
    call!(calm.markets(), list_markets, {}).unwrap();
}

#[tokio::test(flavor = "multi_thread")]
async fn an_upload_that_was_open_when_its_key_was_revoked_stores_nothing() {
    let world = World::start().await;
    let (alice, lot) = (world.bidder("alice").await, world.first_round("m").await);
    let whole =
        json!({"market": "m", "round": 1, "total": 1, "requests": [lot.request("a", 0, "5")]});
    let (send, messages) = futures::channel::mpsc::unbounded();
    let mut bidding = alice.bidding();
    let (uploaded, ()) = tokio::join!(bidding.upload_requests(messages), async {
        // This follows the upload's headers on the same connection, so they are past the gate.
        lot.standing(&alice).await;
        call!(world.regulator.registry(), revoke_key, {"id": alice.key.id}).unwrap();
        send.unbounded_send(serde_json::from_value(whole).unwrap()).unwrap();
        send.close_channel();
    });
    assert_refused(uploaded, Code::Unauthenticated, "revoked");
    assert_eq!(lot.publish().await.entries.len(), 0);
}
