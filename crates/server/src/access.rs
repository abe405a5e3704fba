//! Who may call what. A method that is not listed here cannot be called at all.

use clearband_store::keys::Role::{self, Auditor, Bidder, Regulator};

/// Who may call a method.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Access {
    /// Anyone: health checks and reflection, which say nothing about any market.
    Open,
    /// Anyone, within one shared and low rate.
    Applicants,
    /// Any live key, or within one shared rate no key. The handler keeps a caller with no key to
    /// public markets.
    Readers,
    /// Live keys with these roles. The handler keeps a bidder to what is its own.
    Keys(&'static [Role]),
    /// Only the holder of the solver token.
    Orchestrator,
}

const ANY_KEY: Access = Access::Keys(&[Regulator, Bidder, Auditor]);
const OVERSEERS: Access = Access::Keys(&[Regulator, Auditor]);
const REGULATOR: Access = Access::Keys(&[Regulator]);
const BIDDER: Access = Access::Keys(&[Bidder]);
const KEY_OWNERS: Access = Access::Keys(&[Regulator, Bidder]);

/// The rule for the method at an HTTP path.
pub fn access(path: &str) -> Option<Access> {
    let (service, method) = path.strip_prefix('/')?.split_once('/')?;
    if [
        "grpc.health.v1.Health",
        "grpc.reflection.v1.ServerReflection",
        "grpc.reflection.v1alpha.ServerReflection",
    ]
    .contains(&service)
    {
        return Some(Access::Open);
    }
    Some(match (service.strip_prefix("clearband.v1.")?, method) {
        ("RegistryService", "ApplyAsBidder") => Access::Applicants,
        ("RegistryService", "RegisterBidder" | "DecideBidder" | "UpdateBidder") => REGULATOR,
        ("RegistryService", "ListBidders") => OVERSEERS,
        ("RegistryService", "IssueKey") => KEY_OWNERS,
        ("RegistryService", "GetBidder" | "GetCaller" | "ListKeys" | "RotateKey" | "RevokeKey") => {
            ANY_KEY
        }

        ("PeopleService", "DescribeMail" | "SendLink" | "SpendLink") => Access::Readers,
        ("PeopleService", "InvitePerson") => KEY_OWNERS,
        ("PeopleService", "RemovePerson" | "ListPeople") => ANY_KEY,
        ("PeopleService", "GetOwnPerson" | "SetMail") => ANY_KEY,

        ("MarketService", "CreateMarket" | "UpdateMarket") => REGULATOR,
        ("MarketService", "UploadTerrain" | "GetTerrain") => REGULATOR,
        ("MarketService", "SetMarketPaused" | "SetMarketPublic") => REGULATOR,
        ("MarketService", "OpenRound" | "ExtendRound" | "CloseRound") => REGULATOR,
        ("MarketService", "CancelRound" | "RetryRound") => REGULATOR,
        ("MarketService", "GetMarket" | "ListMarkets" | "StreamSettings") => Access::Readers,
        ("MarketService", "GetRound" | "ListRounds") => Access::Readers,
        ("MarketService", "WatchMarket") => ANY_KEY,

        ("BiddingService", "SubmitRequest" | "AmendRequest" | "WithdrawRequest") => BIDDER,
        ("BiddingService", "UploadRequests" | "ListRequests" | "WithdrawUnseen") => BIDDER,
        ("BiddingService", "ListReceipts" | "ProveReceipt") => BIDDER,
        ("BiddingService", "ListResults" | "ListInvoices" | "ListCharges") => ANY_KEY,

        ("RegisterService", "CheckLease") => Access::Readers,
        ("RegisterService", "ListRegister" | "GetLease" | "GetLicence" | "ListTransfers") => {
            ANY_KEY
        }
        ("RegisterService", "BuyLease" | "ReturnLease" | "OfferTransfer" | "AcceptTransfer") => {
            BIDDER
        }
        ("RegisterService", "CancelTransfer") => KEY_OWNERS,
        ("RegisterService", "ApproveTransfer" | "RevokeLease" | "MoveLease" | "ImportLeases") => {
            REGULATOR
        }
        ("RegisterService", "ListDisturbedLeases" | "ListRegisterEvents") => OVERSEERS,

        ("AccountService", "GetBillingTerms" | "GetCustomer" | "ListPostings" | "ListBalances") => {
            ANY_KEY
        }
        ("AccountService", "SetCustomer") => KEY_OWNERS,
        ("AccountService", "SetBillingTerms" | "RecordPayment") => REGULATOR,

        ("AuditService", "SearchRounds" | "ListRoundResults" | "ListBidderHistory") => OVERSEERS,
        ("AuditService", "ListHolders" | "ListRequestHistory" | "ListActions") => OVERSEERS,
        ("AuditService", "ListStatistics" | "ExportRound" | "ExportTerrain") => OVERSEERS,
        ("AuditService", "ExplainResult" | "PreviewRequest" | "ListSigningKeys") => ANY_KEY,
        ("AuditService", "GetAvailability" | "GetRelief" | "ListLeases") => Access::Readers,

        ("SolverService", "DescribeSolver" | "Solve") => Access::Orchestrator,
        _ => return None,
    })
}
