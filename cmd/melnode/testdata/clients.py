"""Reads and writes the node at $NODE with two stock clients."""
import os
import urllib.request

from rdflib import DCTERMS, XSD, ConjunctiveGraph, Graph, Literal, URIRef
from rdflib.plugins.stores.sparqlstore import SPARQLUpdateStore
from SPARQLWrapper import CSV, JSON, POST, POSTDIRECTLY, TURTLE, URLENCODED, XML, SPARQLWrapper
from SPARQLWrapper.SPARQLExceptions import QueryBadFormed, Unauthorized

url, token = os.environ["NODE"] + "/sparql", os.environ["TOKEN"]


def same(got, want):
    if got != want:
        raise SystemExit(f"got {got!r}, want {want!r}")


def refused(error, call):
    try:
        call()
    except error:
        return
    raise SystemExit(f"no {error.__name__}")


book, odd = URIRef("urn:b4"), Literal('Réefs "and"\nbends; 100%', lang="en")
for method, form in [("GET", "xml"), ("POST", "json")]:
    store = SPARQLUpdateStore(url, url, auth=("me", token), method=method, returnFormat=form)
    shelf = Graph(store, identifier=URIRef("urn:shelf"))
    shelf.add((book, DCTERMS.description, odd))
    same(shelf.value(book, DCTERMS.description), odd)
    shelf.set((book, DCTERMS.description, Literal(7)))
    same([row.d for row in shelf.query("SELECT ?d { ?b <%s> ?d }" % DCTERMS.description)], [Literal("7", datatype=XSD.integer)])
    same(len(shelf), 4)
    same([g.identifier for g in ConjunctiveGraph(store).contexts()], [shelf.identifier])
    shelf.remove((book, None, None))
    same((book, None, None) in shelf, False)

# After an update, rdflib 6 would send its forms with the update's Content-Type.
same(len(Graph(SPARQLUpdateStore(url, auth=("me", token), method="POST_FORM"), identifier=URIRef("urn:shelf"))), 3)


def wrapper(text, password=token, form=JSON):
    w = SPARQLWrapper(url, returnFormat=form)
    w.setQuery(text)
    if password:
        w.setCredentials("me", password)
    if w.isSparqlUpdateRequest():
        w.setMethod(POST)
    return w


insert = 'INSERT DATA { GRAPH <urn:shelf> { <urn:%s> <http://purl.org/dc/terms/title> "%s" } }'
for how, title in [(URLENCODED, "Buoys"), (POSTDIRECTLY, "Charts")]:
    w = wrapper(insert % (title, title))
    w.setRequestMethod(how)
    w.query()
refused(Unauthorized, wrapper(insert % ("x", "x"), password=None).query)
refused(QueryBadFormed, wrapper("SELECT * {").query)
select = "SELECT ?t { <urn:Buoys> ?p ?t }"
same(wrapper(select).queryAndConvert()["results"]["bindings"], [{"t": {"type": "literal", "value": "Buoys"}}])
same(wrapper(select, form=CSV).queryAndConvert(), b"t\r\nBuoys\r\n")
same(wrapper(select, form=XML).queryAndConvert().getElementsByTagName("literal")[0].firstChild.data, "Buoys")
same(len(wrapper("DESCRIBE <urn:Buoys>", form=XML).queryAndConvert()), 1)
same(len(Graph().parse(data=wrapper("CONSTRUCT WHERE { ?s ?p ?o }", form=TURTLE).queryAndConvert(), format="turtle")), 5)

# This client sends its password only after a challenge.
passwords = urllib.request.HTTPPasswordMgrWithDefaultRealm()
passwords.add_password(None, url, "me", token)
patient = urllib.request.build_opener(urllib.request.HTTPBasicAuthHandler(passwords))
patient.open(urllib.request.Request(url, (insert % ("b5", "Winds")).encode(), {"Content-Type": "application/sparql-update"}))
