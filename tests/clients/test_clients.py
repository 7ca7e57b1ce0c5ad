"""Real clients against the binary in $CONFED."""

import os
import subprocess
import unittest

from rdflib import XSD, Dataset, Graph, Literal, URIRef
from rdflib.graph import DATASET_DEFAULT_GRAPH_ID
from rdflib.plugins.stores.sparqlstore import SPARQLUpdateStore
from SPARQLWrapper import CSV, GET, JSON, JSONLD, POST, POSTDIRECTLY, TURTLE, URLENCODED, XML, SPARQLWrapper
from SPARQLWrapper.SPARQLExceptions import QueryBadFormed

WOLF = "<http://example.org/species/Wolf>"
LABEL = "<http://www.w3.org/2000/01/rdf-schema#label>"


class Served(unittest.TestCase):
    def setUp(self):
        command = [os.environ["CONFED"], "serve", "--demo", "--bind", "127.0.0.1:0"]
        server = self.enterContext(subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL))
        self.addCleanup(server.kill)
        self.url = server.stdout.readline().split()[-1].decode()


class Wrapper(Served):
    def ask(self, query, form=JSON, method=GET, body=URLENCODED, path="/sparql"):
        client = SPARQLWrapper(self.url + path, returnFormat=form)
        client.setMethod(method)
        client.setRequestMethod(body)
        client.setQuery(query)
        return client.query()

    def test_each_way_to_send_a_query(self):
        for method, body in (GET, URLENCODED), (POST, URLENCODED), (POST, POSTDIRECTLY):
            answer = self.ask(f"SELECT ?n {{ {WOLF} {LABEL} ?n }}", JSON, method, body).convert()
            self.assertEqual(answer["results"]["bindings"], [{"n": {"type": "literal", "value": "wolf"}}])

    def test_each_format(self):
        select, describe = f"SELECT ?n {{ {WOLF} {LABEL} ?n }}", f"DESCRIBE {WOLF}"
        self.assertEqual(self.ask(select, CSV).convert(), b"n\r\nwolf\r\n")
        self.assertEqual(self.ask(select, XML).convert().getElementsByTagName("literal")[0].firstChild.data, "wolf")
        self.assertEqual(len(self.ask(describe, XML).convert()), 3)
        self.assertEqual(len(self.ask(describe, JSONLD).convert()), 3)
        self.assertEqual(len(Graph().parse(data=self.ask(describe, TURTLE).convert(), format="turtle")), 3)

    def test_a_stored_rule_is_a_predicate(self):
        query = f"ASK {{ {WOLF} <http://example.org/sameGeneration> <http://example.org/species/Lion> }}"
        self.assertTrue(self.ask(query).convert()["boolean"])

    def test_updates(self):
        for number, body in enumerate((URLENCODED, POSTDIRECTLY)):
            self.ask(f"INSERT DATA {{ <urn:a> <urn:p> 'é{number}' }}", JSON, POST, body, "/stores/genes/sparql")
        rows = self.ask("SELECT ?o { <urn:a> ?p ?o } ORDER BY ?o").convert()["results"]["bindings"]
        self.assertEqual([row["o"]["value"] for row in rows], ["é0", "é1"])

    def test_a_syntax_error(self):
        with self.assertRaisesRegex(QueryBadFormed, "line 1, column 18"):
            self.ask("SELECT * { ?s ?p }")


class UpdateStore(Served):
    def store(self, **options):
        return SPARQLUpdateStore(f"{self.url}/stores/genes/sparql", f"{self.url}/stores/genes/sparql", **options)

    def test_a_named_graph(self):
        a, p = URIRef("urn:a"), URIRef("urn:p")
        values = {Literal('two\n"lines"', lang="en"), Literal("2020-01-01", datatype=XSD.date), URIRef("urn:b")}
        for method in "GET", "POST", "POST_FORM":
            for form in "xml", "json":
                graph = Graph(self.store(method=method, returnFormat=form), URIRef(f"urn:g:{method}:{form}"))
                graph.addN((a, p, value, graph) for value in values)
                self.assertEqual(set(graph.objects(a, p)), values)
                graph.update("DELETE { ?s ?p ?o } WHERE { ?s ?p ?o FILTER isLiteral(?o) }")
                self.assertEqual(len(graph), 1)
                graph.remove((a, None, None))
                self.assertNotIn((a, p, URIRef("urn:b")), graph)

    def test_the_default_graph_and_a_transaction(self):
        graph = Graph(self.store(autocommit=False), DATASET_DEFAULT_GRAPH_ID)
        before = len(graph)
        for number in range(3):
            graph.add((URIRef("urn:a"), URIRef("urn:p"), Literal(number)))
        graph.commit()
        self.assertEqual(len(graph), before + 3)

    def test_graphs_come_and_go(self):
        dataset, name = Dataset(self.store()), URIRef("urn:g")
        dataset.graph(name).add((name, name, name))
        self.assertIn(name, list(dataset.store.contexts()))
        dataset.remove_graph(name)
        self.assertNotIn(name, list(dataset.store.contexts()))
