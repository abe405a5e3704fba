"""A bidder with no human present: it bids in each round of a market, and prints what it won.

pip install grpcio grpcio-tools
python -m grpc_tools.protoc -I proto --python_out=. --grpc_python_out=. proto/clearband/v1/*.proto
export CLEARBAND_KEY=... CLEARBAND_CA_CERT=ca.pem
PYTHONPATH=. python examples/python/bidder.py https://127.0.0.1:7402 midtown --mhz 20 --minutes 120
"""

import argparse
import os
import sys
import time
from collections.abc import Callable, Iterator
from datetime import timedelta
from pathlib import Path
from typing import Any

import grpc
from clearband.v1 import bidding_pb2, bidding_pb2_grpc, markets_pb2, markets_pb2_grpc, round_pb2

OVER = (round_pb2.ROUND_STATE_PUBLISHED, round_pb2.ROUND_STATE_CANCELLED)


def connect(url: str) -> grpc.Channel:
    authority = os.environ.get("CLEARBAND_CA_CERT")
    tls = grpc.ssl_channel_credentials(Path(authority).read_bytes() if authority else None)
    key = grpc.access_token_call_credentials(os.environ["CLEARBAND_KEY"])
    credentials = grpc.composite_channel_credentials(tls, key)
    return grpc.secure_channel(url.removeprefix("https://"), credentials)


def wait_if_unavailable(error: grpc.RpcError) -> None:
    if error.code() != grpc.StatusCode.UNAVAILABLE:
        raise error
    time.sleep(1)


def call(method: Callable[[Any], Any], message: object) -> Any:
    """Repeats a call until it is answered. An idempotency key makes that safe for a bid."""
    while True:
        try:
            return method(message)
        except grpc.RpcError as error:
            wait_if_unavailable(error)


def watch(channel: grpc.Channel, market: str) -> Iterator[markets_pb2.WatchMarketResponse]:
    """Every event of the market from its first, with none lost over a disconnect."""
    markets, position = markets_pb2_grpc.MarketServiceStub(channel), 0
    while True:
        try:
            since = markets_pb2.WatchMarketRequest(market=market, after=position)
            for event in markets.WatchMarket(since):
                position = event.position
                yield event
        except grpc.RpcError as error:
            wait_if_unavailable(error)


def bid(channel: grpc.Channel, args: argparse.Namespace, number: int) -> bool:
    """Bids in a round, and says whether the round was still open."""
    markets = markets_pb2_grpc.MarketServiceStub(channel)
    which = markets_pb2.GetRoundRequest(market=args.market, round=number)
    # Bidding what the lease is really worth is the best strategy.
    request = round_pb2.Request(id="relay", bid="180.00", mhz=args.mhz, power=args.power)
    request.interval.CopyFrom(call(markets.GetRound, which).round.window)
    if args.minutes:
        # Any so many minutes of the window will do, so the start may be as late as still fits.
        length = timedelta(minutes=args.minutes)
        request.latest_start.FromDatetime(request.interval.end.ToDatetime() - length)
        request.interval.end.FromDatetime(request.interval.start.ToDatetime() + length)
    request.point.x, request.point.y = -73.9665, 40.7812
    submit = bidding_pb2.SubmitRequestRequest(
        market=args.market, round=number, request=request, idempotency_key="relay"
    )
    try:
        answer = call(bidding_pb2_grpc.BiddingServiceStub(channel).SubmitRequest, submit)
    except grpc.RpcError as error:
        if error.code() != grpc.StatusCode.FAILED_PRECONDITION:
            raise
        return False
    for warning in answer.warnings:
        print(f"round {number}: {warning}", file=sys.stderr)
    return True


def lease(result: round_pb2.RequestResult) -> str:
    held = (
        f"{result.low_mhz}-{result.high_mhz} MHz" if result.low_mhz else f"channel {result.channel}"
    )
    is_flexible = result.request.HasField("latest_start")
    return f"{held} from {result.start.ToJsonString()}" if is_flexible else held


def report(channel: grpc.Channel, market: str, number: int) -> None:
    mine = bidding_pb2.ListResultsRequest(market=market, round=number)
    for result in call(bidding_pb2_grpc.BiddingServiceStub(channel).ListResults, mine).results:
        verdict = f"won {lease(result)} for {result.price}" if result.won else "lost"
        print(f"round {number}: {verdict}", flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(description="Bid in each round of a market.")
    parser.add_argument("url", help="the orchestrator")
    parser.add_argument("market")
    parser.add_argument("--rounds", type=int, default=1, help="how many to take part in")
    parser.add_argument("--mhz", default="", help="the width to ask for; one channel by default")
    parser.add_argument("--power", default="", help="one of the market's power classes")
    parser.add_argument("--minutes", type=int, help="how long, at any time; else the whole window")
    args = parser.parse_args()

    channel, to_enter, entered = connect(args.url), args.rounds, set()
    for event in watch(channel, args.market):
        if event.state == round_pb2.ROUND_STATE_OPEN and to_enter > 0:
            if bid(channel, args, event.round):
                entered.add(event.round)
                to_enter -= 1
        elif event.state in OVER and event.round in entered:
            report(channel, args.market, event.round)
            entered.remove(event.round)
        if to_enter == 0 and not entered:
            return


if __name__ == "__main__":
    main()
