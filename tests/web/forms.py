"""A page's forms, filled in as a browser would allow."""

from collections import defaultdict
from html.parser import HTMLParser


class Form(HTMLParser):
    """`values` are what it holds at first. `choices` are those of each list or set of boxes."""

    def __init__(self, html):
        super().__init__()
        self.values, self.choices = defaultdict(list), defaultdict(list)
        self.shown, self.required = set(), set()
        self.feed(html)

    def handle_starttag(self, tag, attributes):
        own = dict(attributes)
        if tag == "form":
            self.action = own["action"]
        elif tag == "option":
            self.choices[self._list].append(own["value"])
            self.values[self._list] += [own["value"]] * ("selected" in own)
        elif tag in ("input", "select"):
            name, kind = own["name"], own.get("type")
            self._list = name
            if kind == "checkbox":
                self.choices[name].append(own["value"])
            if tag == "input" and (kind != "checkbox" or "checked" in own):
                self.values[name].append(own["value"])
            if kind != "hidden":
                self.shown.add(name)
            if "required" in own:
                self.required.add(name)

    def filled(self, entries):
        fields = dict(self.values)
        for name, entry in entries.items():
            fields[name] = [str(own) for own in (entry if isinstance(entry, list) else [entry])]
            assert name in self.shown
            assert set(fields[name]) <= set(self.choices.get(name, fields[name]))
        assert all(fields.get(name) and all(fields[name]) for name in self.required), fields
        return fields
