import nbformat
import pytest


@pytest.fixture(scope="session")
def write_notebook():
    def write(path, *sources):
        """A source that starts with "# " is words."""
        cells = [
            (nbformat.v4.new_markdown_cell if text.startswith("# ") else nbformat.v4.new_code_cell)(text)
            for text in sources
        ]
        kernel = {"name": "python3", "display_name": "Python 3", "language": "python"}
        nbformat.write(nbformat.v4.new_notebook(cells=cells, metadata={"kernelspec": kernel}), path)
        return path

    return write
