"""A GraphQL shop with ParserCache answers clients that write their arguments into the query."""

import itertools
import json

import strawberry
from strawberry.extensions import ParserCache


@strawberry.type
class Order:
    number: int
    state: str
    total: float
    items: list[str]


@strawberry.type
class Query:
    @strawberry.field
    def order(self, number: int) -> Order:
        return Order(number=number, state="paid", total=number % 90 + 0.5, items=["tea", "cup"])


SCHEMA = strawberry.Schema(Query, extensions=[ParserCache])
NUMBERS = itertools.count(1000)


def handle(body):
    request = json.loads(body)
    result = SCHEMA.execute_sync(request["query"])
    if result.errors:
        raise result.errors[0]
    return json.dumps({"data": result.data})


def scenario():
    for number in itertools.islice(NUMBERS, 18):
        fields = "{ number state total items }"
        this = f"this: order(number: {number}) {fields}"
        last = f"last: order(number: {number - 1}) {fields}"
        handle(json.dumps({"query": f"query Orders {{ {this} {last} }}"}))
