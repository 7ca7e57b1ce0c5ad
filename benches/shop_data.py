"""A federation of shops: one catalogue, and vendors and review sites that share a vocabulary and link to it.

The idea is that of the FedShop benchmark. A member has IRIs of its own, and its own node for each product, with an
owl:sameAs to the catalogue's. Its triples depend on its name alone, so a larger federation contains a smaller one.

    shop_data.py FOLDER [--members N]
"""

import argparse
from collections.abc import Iterator
from pathlib import Path
from random import Random

PRODUCTS, PRODUCERS, FEATURES, KINDS = 2000, 40, 100, 31
PRODUCTS_OF_A_MEMBER = 120
COUNTRIES = ["AT", "CN", "DE", "ES", "FR", "GB", "JP", "US"]
WORDS = ["amber", "brisk", "cedar", "dusky", "ember", "flint", "grove", "hazel", "ivory", "jade", "kelp", "lunar"]
TYPE = "<http://www.w3.org/1999/02/22-rdf-syntax-ns#type>"
LABEL = "<http://www.w3.org/2000/01/rdf-schema#label>"
SUBCLASS = "<http://www.w3.org/2000/01/rdf-schema#subClassOf>"
SAME = "<http://www.w3.org/2002/07/owl#sameAs>"
QUERIES = Path(__file__).with_name("shop_queries")

Triple = tuple[str, str, str]


def term(name: str) -> str:
    return f"<http://shop.example/vocabulary#{name}>"


def node(member: str, kind: str, number: int) -> str:
    return f"<http://{member}.example/{kind}/{number}>"


def integer(value: int) -> str:
    return f'"{value}"^^<http://www.w3.org/2001/XMLSchema#integer>'


def words(rng: Random, count: int) -> str:
    return '"' + " ".join(rng.choices(WORDS, k=count)) + '"'


def about(subject: str, kind: str, /, **values: str) -> Iterator[Triple]:
    yield subject, TYPE, term(kind)
    yield from ((subject, LABEL if name == "label" else term(name), value) for name, value in values.items())


def catalogue(member: str, rng: Random) -> Iterator[Triple]:
    for kind in range(1, KINDS):
        yield node(member, "kind", kind), SUBCLASS, node(member, "kind", (kind - 1) // 2)
    for producer in range(PRODUCERS):
        country = f'"{rng.choice(COUNTRIES)}"'
        yield from about(node(member, "producer", producer), "Producer", label=words(rng, 2), country=country)
    for feature in range(FEATURES):
        yield from about(node(member, "feature", feature), "Feature", label=words(rng, 2))
    for number in range(PRODUCTS):
        product, maker = node(member, "product", number), node(member, "producer", rng.randrange(PRODUCERS))
        leaf, weight = node(member, "kind", rng.randrange(KINDS // 2, KINDS)), integer(rng.randrange(1, 2000))
        yield from about(product, "Product", label=words(rng, 3), producer=maker, kind=leaf, weight=weight)
        yield from ((product, term("feature"), node(member, "feature", n)) for n in rng.sample(range(FEATURES), 4))


def own_products(member: str, rng: Random) -> dict[str, str]:
    """The member's node for each product that it knows. The first ten products are popular."""
    numbers = {*rng.sample(range(10), 5), *rng.sample(range(PRODUCTS), PRODUCTS_OF_A_MEMBER)}
    return {node(member, "product", n): node("catalogue", "product", n) for n in sorted(numbers)}


def vendor(member: str, rng: Random) -> Iterator[Triple]:
    shop, products = node(member, "shop", 0), own_products(member, rng)
    yield from about(shop, "Vendor", label=words(rng, 2), country=f'"{rng.choice(COUNTRIES)}"')
    yield from ((own, SAME, product) for own, product in products.items())
    for number, product in enumerate(rng.choices(list(products), k=300)):
        offer, delivery = node(member, "offer", number), f"_:{member}d{number}"
        price = integer(rng.randrange(5, 5000))
        yield from about(offer, "Offer", offers=product, vendor=shop, price=price, delivery=delivery)
        yield delivery, term("days"), integer(rng.randrange(1, 15))


def review_site(member: str, rng: Random) -> Iterator[Triple]:
    products = own_products(member, rng)
    yield from ((own, SAME, product) for own, product in products.items())
    for number in range(30):
        yield from about(node(member, "person", number), "Person", name=words(rng, 2))
    for number, product in enumerate(rng.choices(list(products), k=300)):
        review, reviewer = node(member, "review", number), node(member, "person", rng.randrange(30))
        text = f"{words(rng, 8)}@{rng.choice(['en', 'de', 'ja'])}"
        yield from about(review, "Review", reviews=product, reviewer=reviewer, text=text)
        if rng.random() < 0.7:
            yield review, term("rating"), integer(rng.randrange(1, 11))
        if rng.random() < 0.2:
            yield review, term("boughtAt"), node(f"vendor{rng.randrange(3)}", "shop", 0)


def federation(members: int) -> dict[str, str]:
    """Each member's triples, as N-Triples."""
    makers = {"catalogue": catalogue} | {
        f"{'reviews' if n % 2 else 'vendor'}{n // 2}": review_site if n % 2 else vendor for n in range(members - 1)
    }
    return {name: "".join(f"{s} {p} {o} .\n" for s, p, o in make(name, Random(name))) for name, make in makers.items()}


def write(folder: Path, members: int) -> None:
    folder.mkdir(parents=True, exist_ok=True)
    for name, triples in federation(members).items():
        (folder / f"{name}.nt").write_text(triples)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--members", type=int, default=20)
    arguments = parser.parse_args()
    write(arguments.folder, arguments.members)
