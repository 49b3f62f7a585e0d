# Checks every push, and publishes the book from main.
# In the repository's settings, set the source of Pages to "GitHub Actions".
name: Book

on:
  push:
    branches: [main]
  pull_request:
  workflow_dispatch:

permissions:
  contents: read

jobs:
  check:
    runs-on: ubuntu-latest # it has Chrome, for the page check
    timeout-minutes: 90
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-python@v5
        with:
          python-version: "3.11"
          cache: pip
      # A failed download stops the job, so the published book never falls back on stand-ins.
      - run: make data
      - run: make test
      - run: make lint
      - run: make check-pages
      - run: make book ARGS=--without-data
      - run: make handouts ARGS=--run
      - run: make check-install
      - uses: actions/upload-pages-artifact@v3
        with:
          path: _build/html

  publish:
    needs: check
    if: github.ref == 'refs/heads/main' && github.event_name != 'pull_request'
    runs-on: ubuntu-latest
    concurrency: pages
    permissions:
      pages: write
      id-token: write
    environment:
      name: github-pages
      url: ${{ steps.deploy.outputs.page_url }}
    steps:
      - id: deploy
        uses: actions/deploy-pages@v4
