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
    env:
      RIVLIB_REPOSITORY: ${{ github.server_url }}/${{ github.repository }}
    steps:
      - uses: actions/checkout@v7
      - uses: actions/setup-python@v6
        with:
          python-version: "3.11"
          cache: pip
      # A failed download stops the job, so every chapter of the published book was executed.
      - run: make data
      - run: make test test-book
      - run: make lint
      - run: make check-pages
      - run: make pdf && cp _build/rivlib.pdf _build/html
      - run: make book ARGS=--without-data
      - run: make handouts ARGS=--run
      - run: make check-install
      - uses: actions/upload-pages-artifact@v5
        with:
          path: _build/html
      - uses: actions/upload-artifact@v7
        with:
          name: launch
          path: _build/launch

  publish:
    needs: check
    if: github.ref == 'refs/heads/main' && github.event_name != 'pull_request'
    runs-on: ubuntu-latest
    concurrency: pages
    permissions:
      contents: write
      pages: write
      id-token: write
    environment:
      name: github-pages
      url: ${{ steps.deploy.outputs.page_url }}
    steps:
      # The Colab and Binder buttons open this branch, whose notebooks install the package.
      - uses: actions/download-artifact@v7
        with:
          name: launch
      - env:
          GH_TOKEN: ${{ github.token }}
        run: |
          gh auth setup-git
          git init --quiet --initial-branch launch
          git add .
          git -c user.name=github-actions -c user.email=actions@github.com commit --quiet --message "Notebooks of $GITHUB_SHA"
          git push --force "$GITHUB_SERVER_URL/$GITHUB_REPOSITORY" launch
      - id: deploy
        uses: actions/deploy-pages@v5
