"""Reading a report's page as a browser would."""

import base64
import io
from html.parser import HTMLParser

from PIL import Image


class Page(HTMLParser):
    def __init__(self, html):
        super().__init__()
        self.text, self.tags, self.ids, self.addresses, self.pictures = "", set(), [], [], []
        self.feed(html)

    def handle_starttag(self, tag, attrs):
        found = dict(attrs)
        self.tags.add(tag)
        self.ids += [found["id"]] if "id" in found else []
        self.addresses += [found[name] for name in ("src", "href") if name in found]
        if tag == "img":
            self.pictures.append(Image.open(io.BytesIO(base64.b64decode(found["src"].partition(",")[2]))))

    def handle_data(self, data):
        self.text += data

    def check_stands_alone(self):
        assert "script" not in self.tags and "url(" not in self.text and "@import" not in self.text
        assert len(self.ids) == len(set(self.ids))
        assert all(each.startswith("data:") or each.removeprefix("#") in self.ids for each in self.addresses)
