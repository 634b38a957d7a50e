"""Driving the app without a browser, by ticking as its page does."""

from epimesa.app.shell import PAGES
from epimesa.app.state import AppState
from epimesa.app.steering.configuration import Configuration


def settle(player):
    """Tick until nothing more is to come."""
    while player.tick() is not None:
        if player._solver.job and not player.is_playing:
            player._solver.job.wait()
    return player


def play_to(player, until):
    settle(player).speed = 300
    player.set_until(until)
    player.play()
    return settle(player)


def field(player, name):
    return next(each for each in player.fields if each.name == name)


def app_with(*models):
    configs = [Configuration.of(each) for each in models]
    app = AppState(configs, configs[0], PAGES)
    settle(app.player)
    return app


def findings_of(page):
    page.start()
    page.job.wait()
    assert page.job.error == ""
    return page.job.outcome
