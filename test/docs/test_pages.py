"""The manual's examples run, and its links lead somewhere."""
import os
import re
import shlex
import shutil
import subprocess
from urllib.parse import unquote

import pytest
from support.command_line import AVENUE_FILE, COMMAND
from support.reference import REPOSITORY

from lane_hmm_ros.errors import MissingPackageError
from lane_hmm_ros.evaluation.simulation import DriveSettings, simulate
from lane_hmm_ros.logs import write_csv
from lane_hmm_ros.maps import load_map

README = REPOSITORY / 'README.md'
PAGES = [README, *sorted(REPOSITORY.glob('docs/**/*.md'))]
BLOCK = re.compile(r'^(?P<indent> *)```(?P<language>\w*)\n(?P<code>.*?)^ *```$', re.MULTILINE | re.DOTALL)


def examples(page):
    """Each python block and each `lane-hmm` line of an sh block, with the number of lines above its block's code."""
    text = page.read_text(encoding='utf-8') if page.exists() else ''
    for block in BLOCK.finditer(text):
        code = re.sub(f'(?m)^{block["indent"]}', '', block['code'])
        above = text.count('\n', 0, block.start('code'))
        if block['language'] == 'python':
            yield 'python', code, above
        elif block['language'] == 'sh':
            lines = code.replace('\\\n', ' ').splitlines()
            yield from (('sh', line, above) for line in lines if line.startswith('lane-hmm '))


def prose(page):
    return BLOCK.sub('', page.read_text(encoding='utf-8'))


def links(page):
    """The file and the anchor of each relative link or picture."""
    text = re.sub(r'`[^`]*`', '', prose(page))
    for target in map(''.join, re.findall(r'\]\(([^)\s]+)[^)]*\)|(?:src|href)="([^"]+)"', text)):
        if not re.match(r'\w+:', target):
            path, _, anchor = unquote(target).partition('#')
            yield (page.parent / path).resolve() if path else page, anchor


def anchors(page):
    headings = re.findall(r'(?m)^#+ (.*)', prose(page))
    return {re.sub(r'[^\w\- ]', '', heading.strip().lower()).replace(' ', '-') for heading in headings}


def name(page):
    return page.name


@pytest.fixture(scope='module')
def sample_files(tmp_path_factory):
    folder = tmp_path_factory.mktemp('samples')
    shutil.copytree(AVENUE_FILE.parent, folder / 'maps')
    drive = simulate(load_map(AVENUE_FILE), DriveSettings(seed=1, duration=60.0))
    write_csv(drive.fixes, folder / 'drive.csv')
    write_csv(drive.true_fixes, folder / 'rtk.csv')
    return folder


def run_in_shell(line):
    script = f'lane-hmm() {{ {shlex.join(COMMAND)} "$@"; }}\n{line}'
    search_path = os.pathsep.join(filter(None, [str(REPOSITORY), os.environ.get('PYTHONPATH')]))
    done = subprocess.run(['bash', '-e', '-o', 'pipefail', '-c', script], capture_output=True, text=True, timeout=300,
                          env={**os.environ, 'PYTHONPATH': search_path})
    if done.returncode == 2 and 'pip install' in done.stderr:
        raise MissingPackageError(done.stderr)
    assert done.returncode == 0, f'{line}\n{done.stderr}'


@pytest.mark.parametrize('page', [page for page in PAGES if any(examples(page))], ids=name)
def test_the_examples_run(page, sample_files, tmp_path, monkeypatch):
    monkeypatch.chdir(shutil.copytree(sample_files, tmp_path / 'scratch'))
    namespace = {'__name__': '__main__'}
    try:
        for language, code, above in examples(page):
            if language == 'python':
                exec(compile('\n' * above + code, page, 'exec'), namespace)
            else:
                run_in_shell(code)
    except MissingPackageError as error:
        pytest.skip(str(error))


def test_both_kinds_of_example_are_found():
    assert {language for page in PAGES for language, _, _ in examples(page)} == {'python', 'sh'}


@pytest.mark.parametrize('page', PAGES, ids=name)
def test_relative_links_resolve(page):
    broken = [f'{os.path.relpath(target, REPOSITORY)}#{anchor}' for target, anchor in links(page)
              if not target.exists() or (anchor and target.suffix == '.md' and anchor not in anchors(target))]
    assert not broken


def test_the_readme_leads_to_every_page():
    linked = {README} | {target for target, _ in links(README)}
    assert [page.name for page in PAGES if page not in linked] == []
