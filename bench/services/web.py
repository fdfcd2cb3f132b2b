"""A Django application with the usual imports, and a catalogue that it reads a little of."""

import gc
import os

import pandas
import sqlalchemy
from django.conf import settings
from django.core.wsgi import get_wsgi_application
from django.http import JsonResponse
from django.urls import path

settings.configure(
    ROOT_URLCONF=__name__,
    SECRET_KEY="only a benchmark",
    ALLOWED_HOSTS=["127.0.0.1"],
    INSTALLED_APPS=["django.contrib.auth", "django.contrib.contenttypes"],
)
ENGINE = sqlalchemy.create_engine("sqlite://")
CATALOGUE = {
    number: {"name": f"product {number}", "tags": [f"tag {number % 97}"], "price": number * 0.5}
    for number in range(int(os.environ["PRODUCTS"]))
}


def product(request, number):
    with ENGINE.connect() as connection:
        stock = connection.execute(sqlalchemy.text("select :n * 2"), {"n": number}).scalar()
    mean = pandas.Series([number, stock]).mean()
    return JsonResponse({"product": CATALOGUE.get(number), "mean": mean})


def collect(request):
    """Stand for the full collection that a worker runs sooner or later."""
    gc.collect()
    return JsonResponse({"pid": os.getpid()})


urlpatterns = [path("product/<int:number>", product), path("collect", collect)]
application = get_wsgi_application()
if os.environ.get("FREEZE"):
    gc.freeze()
