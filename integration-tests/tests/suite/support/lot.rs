//! One round on a running platform.

use clearband_record::{Export, Trust};

use super::{Client, RoundState, Status, Value, eventually, json, v1};

#[derive(Clone)]
pub struct Lot {
    pub market: String,
    pub round: u32,
    pub window: v1::Interval,
    pub regulator: Client,
    pub trust: Trust,
}

impl Lot {
    /// A request for the whole window, `x` metres along a line.
    pub fn request(&self, id: &str, x: u32, bid: &str) -> Value {
        json!({"id": id, "point": {"x": x}, "interval": self.window, "bid": bid})
    }

    pub async fn submit(&self, who: &Client, request: Value) -> Result<v1::Receipt, Status> {
        self.submit_once(who, request, "").await
    }

    pub async fn submit_once(
        &self,
        who: &Client,
        request: Value,
        key: &str,
    ) -> Result<v1::Receipt, Status> {
        call!(who.bidding(), submit_request, {
            "market": self.market, "round": self.round, "request": request, "idempotencyKey": key
        })
        .map(|response| response.receipt.unwrap())
    }

    pub async fn bid(&self, who: &Client, id: &str, x: u32, bid: &str) -> v1::Receipt {
        self.submit(who, self.request(id, x, bid)).await.unwrap()
    }

    pub async fn amend(&self, who: &Client, request: Value) -> Result<v1::Receipt, Status> {
        call!(who.bidding(), amend_request, {
            "market": self.market, "round": self.round, "request": request
        })
        .map(|response| response.receipt.unwrap())
    }

    pub async fn withdraw(&self, who: &Client, id: &str) -> Result<v1::Receipt, Status> {
        call!(who.bidding(), withdraw_request, {"market": self.market, "round": self.round, "id": id})
            .map(|response| response.receipt.unwrap())
    }

    pub async fn upload(&self, who: &Client, requests: Value, key: &str) -> Result<u32, Status> {
        let whole = json!({
            "market": self.market, "round": self.round, "requests": requests, "idempotencyKey": key
        });
        who.upload(serde_json::from_value(whole).unwrap()).await.map(|stored| stored.accepted)
    }

    /// The id and bid of each request that `who` has standing.
    pub async fn standing(&self, who: &Client) -> Vec<String> {
        let page =
            call!(who.bidding(), list_requests, {"market": self.market, "round": self.round});
        page.unwrap().requests.iter().map(|r| format!("{} {}", r.id, r.bid)).collect()
    }

    pub async fn close(&self) -> Result<(), Status> {
        call!(self.regulator.markets(), close_round, self.order()).map(drop)
    }

    /// The message of CloseRound, CancelRound and RetryRound.
    pub fn order(&self) -> Value {
        json!({"market": self.market, "round": self.round, "reason": "a test"})
    }

    pub async fn wait_until(&self, what: &str, is_so: impl Fn(&v1::Round) -> bool) -> v1::Round {
        eventually(what, async || {
            let which = json!({"market": self.market, "round": self.round});
            call!(self.regulator.markets(), get_round, which).ok()?.round.filter(&is_so)
        })
        .await
    }

    /// Waits for the end of clearing, which must be `state`.
    pub async fn ends_as(&self, state: RoundState) -> v1::Round {
        use RoundState::{Cancelled, Failed, Missed, Published};
        let is_over = |r: &v1::Round| matches!(r.state(), Published | Failed | Cancelled | Missed);
        let round = self.wait_until("the round's end", is_over).await;
        assert_eq!(round.state(), state, "{}", round.reason);
        round
    }

    /// Waits for publication, and gives the export once it has verified.
    pub async fn verified(&self) -> Export {
        self.ends_as(RoundState::Published).await;
        let export = async || self.regulator.export(&self.market, self.round, false).await.ok();
        let file = String::from_utf8(eventually("the export", export).await).unwrap();
        let export = Export::from_json(&file).unwrap();
        export.verify(&self.trust).unwrap();
        export
    }

    pub async fn publish(&self) -> Export {
        self.close().await.unwrap();
        self.verified().await
    }
}
